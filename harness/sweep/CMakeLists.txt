replibed_layer(sweep report plot explore)
