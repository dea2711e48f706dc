replibed_layer(store base system OpenSSL::Crypto PkgConfig::ISAL PkgConfig::LMDB)
