/* A running cluster's status document, for a person. */
#pragma once

#include <jansson.h>
#include <stdio.h>

/* Where each node's folder is. */
void status_print_folders(FILE *stream, json_t *status);
/* A line for each node, and then whatever is wrong. */
void status_print_table(FILE *stream, json_t *status);
