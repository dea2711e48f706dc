replibed_layer(cli report live sim explore supervisor)
replibed_program(replibed cli)
add_dependencies(replibed replibed-node)
