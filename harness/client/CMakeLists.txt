replibed_layer(client supervisor plot)
