replibed_layer(sim cluster core scenario volume)
