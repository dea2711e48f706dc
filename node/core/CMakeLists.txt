replibed_layer(core base)
