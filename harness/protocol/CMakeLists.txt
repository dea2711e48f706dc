replibed_layer(protocol_table base messages)
