replibed_layer(chunk_harness chunk explore linearize_drawing report_html)
file(GLOB stripes CONFIGURE_DEPENDS stripes/*.c)
target_sources(chunk_harness PRIVATE ${stripes})
target_link_libraries(chunk_harness PUBLIC queue_files)
