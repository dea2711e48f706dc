/* The model's master: it copies chunks, forms groups and rebuilds them, and asks the real master's
 * placement module where each block goes. What finds no node is left as it was. */
#pragma once

#include "harness/model/durability/layout.h"
#include "node/chunk/placement.h"

struct model_repairer {
    struct durability_layout *layout;
    struct random *random;
    struct placement_request for_data, for_parity;
    uint32_t *excluded;
    size_t excluded_count;
    bool moves_copies; /* as in struct simulation_plan */
};

/* Its memory is the layout's. */
struct model_repairer repairer_new(struct durability_layout *layout, struct random *random);
/* Puts the chunks on the nodes of an empty layout, as its settings say that they start. */
void repair_populate(struct model_repairer *repairer);
/* These give false if nothing could be done. The chunk must lack a copy, or a group. */
bool repair_copy(struct model_repairer *repairer, uint32_t chunk);
bool repair_form_group(struct model_repairer *repairer, uint32_t chunk);
/* Restores all of its missing blocks at once. */
void repair_rebuild(struct model_repairer *repairer, uint32_t group);
