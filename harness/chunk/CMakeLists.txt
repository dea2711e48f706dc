replibed_layer(chunk_harness chunk durability explore_calls linearize_drawing queue_files
               report_html)
file(GLOB parts CONFIGURE_DEPENDS order/*.c stripes/*.c survival/*.c)
target_sources(chunk_harness PRIVATE ${parts})
