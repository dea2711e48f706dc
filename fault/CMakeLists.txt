replibed_layer(fault system PkgConfig::EVENT Threads::Threads)
add_subdirectory(disk)
