/* What the harness sees in the folders of a tool's nodes. This is all that a converge may prove. */
#pragma once

#include "harness/run/task.h"

/* A look that reads no content. */
struct glimpse {
    uint64_t stamp;   /* changes with any folder, conflict copy, node or link that counts */
    bool looks_alike; /* neighbours that should be equal are so in names, sizes, modes and times */
};

struct glimpse agreement_glimpse(struct runner *runner);

/* Reads the folders. Fills `reach` as a converge event has it, but only where one node was seen to
 * hold all that another does. If they disagree, appends how, and gives false. */
bool agreement_find(struct runner *runner, bool *reach, struct buffer *difference);
