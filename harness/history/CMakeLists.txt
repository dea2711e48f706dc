replibed_layer(history cluster protocol_table workload folder yaml_tree m PkgConfig::JANSSON)
