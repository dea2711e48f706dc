/* Undoes a random choice of what a node had not flushed.
 *
 * Each file's content has a fate of its own (see tear.h). Of the changes to names, modes and times,
 * all after some moment are undone, but for those that something durable rests on. */
#pragma once

#include "base/error.h"
#include "base/random.h"
#include "fault/disk/undo_log.h"

/* `home` is the node's directory. No process may be writing the undo log, which is spent after. */
bool power_cut(struct undo_log *undo_log, int home, struct random *random, struct error *error);
