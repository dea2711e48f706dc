replibed_layer(folder base core messages store)
