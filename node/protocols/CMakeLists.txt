replibed_layer(protocols core folder yaml_tree)
