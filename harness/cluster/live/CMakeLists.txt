replibed_layer(live core fault net store workload yaml_tree)
