replibed_layer(sim base fault messages store)
