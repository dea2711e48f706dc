replibed_layer(chunk base)
