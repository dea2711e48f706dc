replibed_layer(plot page m)
