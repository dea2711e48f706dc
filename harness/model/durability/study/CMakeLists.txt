replibed_layer(durability_study durability report plot)
