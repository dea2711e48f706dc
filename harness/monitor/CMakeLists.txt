replibed_layer(monitor plot scenario net fault)
