replibed_layer(base m)
add_subdirectory(system)
add_subdirectory(yaml)
