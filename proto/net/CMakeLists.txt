replibed_layer(net base system messages OpenSSL::SSL PkgConfig::EVENT Threads::Threads)
