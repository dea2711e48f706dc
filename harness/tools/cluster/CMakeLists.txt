replibed_layer(tool_cluster tool_description live history PkgConfig::JANSSON)
