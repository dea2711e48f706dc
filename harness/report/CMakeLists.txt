replibed_layer(report run PkgConfig::JANSSON)
