replibed_layer(folder_harness folder explore)
file(GLOB parts CONFIGURE_DEPENDS audit/*.c explore/*.c)
target_sources(folder_harness PRIVATE ${parts})
