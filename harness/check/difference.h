/* Says how nodes' folders differ, in names, types, content, modes and files' mtimes. */
#pragma once

#include "harness/history/history.h"

bool entries_differ(const struct file_entry *one, const struct file_entry *other);

/* A walk over the paths at which two listings differ. Set the first two fields. */
struct difference {
    const struct listing *one, *other;
    const char *path;
    const struct file_entry *in_one, *in_other; /* never NULL */
    size_t one_at, other_at;
};

/* Moves to the next such path; false if there is none. */
bool difference_next(struct difference *walk);

/* Returns whether they differ. If so, and `to` is not NULL, appends the first few differences:
 * "docs/plan.txt: a has a file of 5 bytes (sha256 1a2b3c4d), b has nothing". */
bool difference_of_listings(struct buffer *to, const char *one_name, const struct listing *one,
                            const char *other_name, const struct listing *other);
/* For a converge that timed out: reads the folders, and does the same for the first differing pair
 * of nodes of which one should hold all that the other does. `reach` is as in a converge event. */
bool difference_in_cluster(struct buffer *to, const struct history_setup *setup,
                           struct cluster *cluster, const bool *reach);
