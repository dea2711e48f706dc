replibed_layer(remote access)
