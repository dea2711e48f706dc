replibed_layer(scenario protocols check yaml_tree net fault)
