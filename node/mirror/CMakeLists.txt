replibed_layer(mirror base system core)
