/* The paper's ways to settle a move that would close a cycle (section 6.2). Each rewrites records
 * on receipt, which is why some never converge. They are here to be studied; the default policy
 * rewrites nothing, and leaves cycles to the view. */
#pragma once

#include "node/folder/catalog.h"

struct folder;

/* A directory's place before a merge. `item` is NULL if there is nothing to resolve. */
struct cycles_before {
    struct item *item;
    struct item *parent;
    char *name;
};

void cycles_note(struct folder *folder, struct dot id, struct cycles_before *before);
/* After the merge, with the view settled. */
void cycles_resolve(struct folder *folder, struct cycles_before *before);
