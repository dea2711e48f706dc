/* The actions of a folder search: which are possible, and the ordinary steps that each stands for.
 */
#pragma once

#include "harness/explore/subject.h"
#include "harness/folder/explore/vocabulary.h"

/* A path is a number with a hexadecimal digit for each name, counted from 1. The root is 0. */
struct folder_action {
    enum verb verb;
    size_t node, peer; /* a sync goes from the peer to the node */
    uint32_t path;
    uint32_t other; /* where the path goes, or how many records or effects a sync gets */
};

struct folder_action folder_action_unpack(uint64_t packed);

/* Adds each change that a user can make on the node, as its volume is now. */
void folder_action_list_changes(const struct vocabulary *vocabulary, size_t node,
                                struct volume *volume, struct actions *actions,
                                struct arena *scratch);
/* Adds each way to sync along an edge. `news` is how many versions the receiver lacks. */
void folder_action_list_syncs(const struct vocabulary *vocabulary, size_t from, size_t to,
                              struct volume *sender, uint64_t news, struct actions *actions,
                              struct arena *scratch);
/* Adds what a node can do alone. */
void folder_action_list_chores(const struct vocabulary *vocabulary, size_t node, bool has_journal,
                               struct actions *actions);

enum {
    FOLDER_ACTION_MAX_STEPS = 3
};

/* Gives the count. `changes` is how many the node's user has made before, and keeps contents apart.
 */
size_t folder_action_steps(const struct vocabulary *vocabulary, struct folder_action action,
                           uint64_t changes, struct step steps[FOLDER_ACTION_MAX_STEPS],
                           struct arena *arena);
