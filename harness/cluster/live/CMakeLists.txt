replibed_layer(live core fault net store yaml_tree)
