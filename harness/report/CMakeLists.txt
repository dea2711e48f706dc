replibed_layer(report run plot PkgConfig::JANSSON)
