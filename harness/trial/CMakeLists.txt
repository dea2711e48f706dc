replibed_layer(trial run sim system)
