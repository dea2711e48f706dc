replibed_layer(stress trial)
