replibed_layer(live core disk_fault fault net remote scenario store workload yaml_tree)
