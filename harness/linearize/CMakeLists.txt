replibed_layer(linearize base)
