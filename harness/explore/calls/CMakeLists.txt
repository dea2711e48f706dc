replibed_layer(explore_calls explore)
