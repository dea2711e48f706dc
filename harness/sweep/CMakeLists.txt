replibed_layer(sweep report plot trial)
