replibed_layer(history protocol_table workload folder yaml_tree m PkgConfig::JANSSON)
