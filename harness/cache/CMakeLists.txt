replibed_layer(cache_harness cache explore_calls linearize_drawing report_html)
file(GLOB parts CONFIGURE_DEPENDS actor/*.c)
target_sources(cache_harness PRIVATE ${parts})
