replibed_layer(access net store volume)
