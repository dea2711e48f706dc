/* A node's directory, and the faults that act on it.
 *
 *   folder/ conflicts/ db/    the node's data
 *   node.yaml node.log        its configuration and its output
 *   disk/                     the disk shim's records, while it is in use
 *   outside/                  what steps have moved out of the folder
 *   snapshot/                 a copy of the data, once one has been taken
 *   unmounted/                the real folder, while an empty one stands in for it
 *
 * All state is in the directory, so a cluster that resumes finds it as it was. */
#pragma once

#include "harness/cluster/cluster.h"

struct node_home {
    bool has_folder; /* otherwise its data is only the database */
    const char *root, *config, *log;
    const char *folder, *conflicts, *database;
    const char *outside, *snapshot, *unmounted;
};

/* Makes what is absent. The paths live in the arena. */
bool node_home_make(struct node_home *home, const char *cluster_directory, const char *name,
                    bool has_folder, struct arena *arena, struct error *error);
/* Takes the actions from ACTION_WIPE to ACTION_MOUNT. */
bool node_home_act(const struct node_home *home, enum node_action action, struct error *error);
bool node_home_has_snapshot(const struct node_home *home);
bool node_home_is_unmounted(const struct node_home *home);
/* Appends the last line of the log, escaped. */
void node_home_last_words(const struct node_home *home, struct buffer *to);
