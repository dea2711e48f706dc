replibed_layer(history protocol_table workload folder PkgConfig::JANSSON)
