add_subdirectory(cluster/live)
add_subdirectory(cluster/sim)
