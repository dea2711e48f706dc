/* The interpretation of a hierarchy: how the nodes' states make one, and how a node takes in an
 * effect. Both go key by key. */
#pragma once

#include "node/cache/hierarchy.h"

/* Replaces `state`, which is one key's, with what an effect makes of it. A cache keeps the history,
 * which it owes the node below, and a storage only the content. `scratch` is two buffers. */
void interpretation_integrate(struct buffer *state, enum cache_role role, struct bytes key,
                              struct bytes effect, struct buffer *scratch);

/* One node's state of a key. */
struct layer {
    struct bytes state;
    bool is_pending; /* a cache has yet to write it back */
};

/* Replaces `to` with the content of layers[0] >> layers[1] >> ..., which end with the storage. */
void interpretation_global_view(struct buffer *to, struct bytes key, const struct layer *layers,
                                size_t count);
