/* Holds the final state against a complete ledger. */
#pragma once

#include "harness/folder/audit/ledger.h"

/* Reports contents that no member has any more. If the members have not `settled`, what is in their
 * databases counts too. */
void ledger_find_lost(struct ledger *ledger, const struct capture *final, bool settled);
/* Reports what the ledger cannot explain on one node. */
void ledger_judge_node(struct ledger *ledger, size_t node, const struct node_image *image,
                       bool settled);
