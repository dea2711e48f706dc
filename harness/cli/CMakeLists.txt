replibed_layer(cli version protocol_list jepsen linearize_drawing report_html live sim explore shrink stress sweep matrix client supervisor containers agent durability_study queue_output)
replibed_program(replibed cli)
add_dependencies(replibed replibed-node)
