replibed_layer(cli report_html live sim explore sweep supervisor containers agent)
replibed_program(replibed cli)
add_dependencies(replibed replibed-node)
