/* A single store, as the model that a hierarchy is compared with: is there an order of the
 * requests in which it gives the same answers, or ends with the same content?
 *
 * A key that only plain requests touch is a register, which shares no code with the nodes. Keys
 * that the file system's requests tie together have one state, to which the operations are applied.
 */
#pragma once

#include "harness/cache/requests.h"
#include "harness/linearize/linearize.h"

struct store_comparison {
    enum linear_verdict verdict;
    size_t request_count, open_count; /* that were compared */
    /* Unless it passes: the first key that fails, or else is undecided, and the search for it. */
    const struct past_key *key;
    struct linear_result search;
};

/* With `views` NULL, compares all answers. Otherwise that has each key's content at the end, which
 * is compared with what the changes alone lead to. The past is grouped by key. */
struct store_comparison single_store_compare(const struct past_requests *past,
                                             const struct bytes *views);
