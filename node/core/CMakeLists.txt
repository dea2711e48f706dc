replibed_layer(core base messages store)
