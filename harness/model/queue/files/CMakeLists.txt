pkg_check_modules(XML REQUIRED IMPORTED_TARGET libxml-2.0)
replibed_layer(queue_files queue_model)
target_link_libraries(queue_files PRIVATE PkgConfig::XML)
