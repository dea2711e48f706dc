replibed_layer(durability base chunk Threads::Threads)
add_subdirectory(study)
