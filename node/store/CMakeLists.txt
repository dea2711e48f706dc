replibed_layer(store base system OpenSSL::Crypto PkgConfig::LMDB)
