replibed_layer(jepsen linearize system)
