replibed_layer(volume base system core)
