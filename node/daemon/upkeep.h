/* What a user does to a node's database: --verify, --compact and --rebuild. They say what they
 * found or did on standard output. docs/node.md describes them. */
#pragma once

#include "node/daemon/config.h"

/* The node may be running. Damage of any kind is an error of the kind ERROR_DAMAGE. */
bool upkeep_verify(const struct node_config *config, struct error *error);
bool upkeep_compact(const struct node_config *config, struct error *error);
bool upkeep_rebuild(const struct node_config *config, bool accepts_loss, struct error *error);

/* Adds what to do about it to an error that tells of a damaged database. */
void upkeep_advise(const struct node_config *config, struct error *damage);
