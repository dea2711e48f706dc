replibed_layer(protocols core chunk folder yaml_tree)
