replibed_layer(queue_model yaml_tree m)
add_subdirectory(files)
add_subdirectory(output)
