replibed_layer(supervisor live report)
