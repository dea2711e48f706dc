replibed_layer(base m)
add_subdirectory(system)
