replibed_layer(daemon base system yaml_tree messages net store mirror protocols access version)
replibed_program(replibed-node daemon)
