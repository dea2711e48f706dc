add_subdirectory(cluster/sim)
