/* Watches a node's folder with inotify, and reports each file that the tool puts there as our own
 * node would report it. Only latencies rest on this, and no check. */
#pragma once

#include "harness/tools/cluster/site.h"

/* Starts afresh. What is in the folder now has not arrived. */
bool arrivals_watch(struct guest *guest, struct error *error);
void arrivals_stop(struct guest *guest);
/* A step has written this file. */
void arrivals_note_write(struct guest *guest, const char *path, const struct file_stat *stat);
