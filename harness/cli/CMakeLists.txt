replibed_layer(cli report live sim supervisor)
