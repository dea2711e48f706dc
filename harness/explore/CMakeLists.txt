replibed_layer(explore run sim system)
