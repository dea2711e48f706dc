replibed_layer(system base)
