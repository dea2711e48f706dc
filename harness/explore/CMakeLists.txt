replibed_layer(explore trial)
add_subdirectory(calls)
