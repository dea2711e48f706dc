replibed_layer(live cluster core disk_fault fault net remote scenario store workload yaml_tree)
