replibed_layer(matrix tools_harness trial report page)
