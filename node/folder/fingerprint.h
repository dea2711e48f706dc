/* A hash of all that decides what a node that is at rest will do next, for the explorer. */
#pragma once

#include <stdint.h>

struct folder;

/* It leaves out the order of past events, and the times at which the node did things. It keeps
 * files' modification times, which are data, and decide between two files of one name. */
uint64_t folder_fingerprint(const struct folder *folder);
