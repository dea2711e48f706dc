replibed_layer(yaml_tree base system PkgConfig::YAML)
