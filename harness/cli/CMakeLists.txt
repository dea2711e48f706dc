replibed_layer(cli report live sim supervisor)
replibed_program(replibed cli)
add_dependencies(replibed replibed-node)
