replibed_layer(live core fault net remote scenario store workload yaml_tree)
