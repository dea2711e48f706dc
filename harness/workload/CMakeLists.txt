replibed_layer(workload base system store volume)
