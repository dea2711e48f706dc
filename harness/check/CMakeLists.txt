replibed_layer(check history)
