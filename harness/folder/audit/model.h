/* The folder as it must be: the deeds that no one contested, done in order.
 *
 * At a contested path the model claims nothing, until a later deed that is not contested settles
 * what is there. It is compared with what each such deed saw, and with the nodes at the end. */
#pragma once

#include "harness/folder/audit/ledger.h"

struct model {
    struct ledger *ledger;
    struct path_tree tree;
    size_t stamp;
};

void model_init(struct model *model, struct ledger *ledger);
/* Takes a deed that is not contested, before the ledger does. */
void model_apply(struct model *model, const struct deed *deed);
/* At the end of an era: gives up all claims at and below a contested path. */
void model_contest(struct model *model, const char *path);
/* At the end of an era: notes that what is at and below a path may have met a passing clash. */
void model_shuffle(struct model *model, const char *path);
/* Reports where a node that has settled differs. */
void model_judge_node(struct model *model, size_t node, const struct listing *folder);
