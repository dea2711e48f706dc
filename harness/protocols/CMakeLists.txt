replibed_layer(protocol_list explore)
