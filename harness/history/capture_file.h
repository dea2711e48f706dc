/* A capture as a file of JSON lines: a header, and for each node a line of its own, followed by one
 * for each of its files and records. */
#pragma once

#include "harness/history/history.h"

bool capture_save(const struct capture *capture, const struct history_setup *setup,
                  const char *path, struct error *error);
/* Fills a new capture. */
bool capture_load(struct capture *capture, const struct history_setup *setup, const char *path,
                  struct error *error);
