replibed_layer(shrink trial)
