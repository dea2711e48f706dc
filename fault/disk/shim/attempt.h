/* A change in the making: its files are looked at before and after the call, under the lock. */
#pragma once

#include "fault/disk/shim/shim.h"

struct attempt {
    struct undo_log *undo_log; /* NULL for a call that only passes through */
    struct change change;
    struct buffer payload;
    struct whereabouts {
        int descriptor;
        const char *name; /* NULL where the change has no such file */
    } afterwards[CHANGE_ROLE_COUNT];
};

/* Takes the lock. */
void attempt_begin(struct attempt *attempt, enum change_kind kind);
/* Looks at a file before the call, and expects it in the same place after. If another process has
 * changed it, what the node did to it before becomes durable. Zeroed if it is absent. */
struct sighting attempt_look(struct attempt *attempt, enum change_role role, int descriptor,
                             const char *name);
/* Records the change if it happened, and releases the lock. Keeps errno. */
void attempt_end(struct attempt *attempt, bool has_happened);
/* As shim_admit, but a refusal also ends the attempt. */
bool attempt_admit(struct attempt *attempt, bool needs_room);
