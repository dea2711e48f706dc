replibed_layer(protocols core cache chunk folder yaml_tree)
