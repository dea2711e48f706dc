add_subdirectory(description)
add_subdirectory(cluster)
replibed_layer(tools_harness tool_cluster run report_html)
