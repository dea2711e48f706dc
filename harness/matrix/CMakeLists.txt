replibed_layer(matrix tools_harness explore report page)
