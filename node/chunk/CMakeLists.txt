replibed_layer(chunk base core messages store m)
