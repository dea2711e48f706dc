replibed_layer(base m)
