replibed_layer(history workload folder PkgConfig::JANSSON)
