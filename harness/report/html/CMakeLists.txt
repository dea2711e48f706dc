replibed_layer(report_html report plot)
