replibed_layer(containers agent live)
