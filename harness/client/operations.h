/* What `put`, `get`, `ls` and `rm` do. They name things as `cp -r` does: what is copied to a
 * directory that exists goes into it, and "DIR/." stands for the content alone. */
#pragma once

#include "harness/client/foothold.h"
#include "harness/client/named_path.h"

/* Both change the destination's path to where the copy went. */
bool client_put(struct errand *errand, const struct foothold *foothold,
                const struct named_path *local, struct named_path *remote, struct error *error);
bool client_get(struct errand *errand, const struct foothold *foothold,
                const struct named_path *remote, struct named_path *local, struct error *error);
/* Leaves out a directory's own item. */
bool client_list(struct errand *errand, const struct foothold *foothold,
                 const struct named_path *remote, struct shelf_items *items, struct error *error);
bool client_remove(struct errand *errand, const struct foothold *foothold,
                   const struct named_path *remote, bool is_recursive, struct error *error);
