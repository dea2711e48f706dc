replibed_layer(cache_harness cache explore linearize report_html)
