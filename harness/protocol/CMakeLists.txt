replibed_layer(protocol_table core)
