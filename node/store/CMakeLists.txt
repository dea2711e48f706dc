replibed_layer(store base OpenSSL::Crypto PkgConfig::LMDB)
