replibed_layer(run scenario check measure history fault sim)
