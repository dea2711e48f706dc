replibed_layer(chunk base core messages store m PkgConfig::ISAL)
file(GLOB roles CONFIGURE_DEPENDS master/*.c server/*.c client/*.c)
target_sources(chunk PRIVATE ${roles})
