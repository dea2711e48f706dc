replibed_layer(agent live access)
