replibed_layer(disk_fault system)
add_subdirectory(shim)
