replibed_layer(fault base PkgConfig::EVENT Threads::Threads)
