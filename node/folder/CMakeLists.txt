replibed_layer(folder base messages store)
