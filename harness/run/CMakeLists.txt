replibed_layer(run scenario check history fault sim)
