replibed_layer(measure history fault)
