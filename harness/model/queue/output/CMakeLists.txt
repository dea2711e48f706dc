replibed_layer(queue_output queue_files report plot)
