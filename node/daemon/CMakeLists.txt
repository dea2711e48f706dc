replibed_layer(daemon base system yaml_tree messages net store mirror protocols access)
replibed_program(replibed-node daemon)
