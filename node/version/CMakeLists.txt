replibed_layer(version net store)
