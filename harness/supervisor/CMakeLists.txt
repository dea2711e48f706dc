replibed_layer(supervisor live report monitor)
