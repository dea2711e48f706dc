replibed_layer(yaml_tree base system OpenSSL::Crypto PkgConfig::YAML)
