#include "harness/chunk/checks.h"

const struct check chunk_checks[CHUNK_CHECK_COUNT] = {
    {"converged", "a chunk's replicas are all current, alike, and as the master has recorded",
     .needs_final = true, .run = chunk_check_converged},
    {"no-lost-write", "every file ends, and was read, as some order of its writes leaves it",
     .needs_final = true, .run = chunk_check_no_lost_write},
    {"placement", "no two blocks of a group share a server, and none is over its capacity",
     .needs_final = true, .run = chunk_check_placement},
    {"redundancy", "every chunk has its copies, and every group its blocks and true parities",
     .needs_final = true, .run = chunk_check_redundancy},
    {"gc-safe", "nothing is dropped that a file or its protection still needs", .needs_final = true,
     .run = chunk_check_gc_safe},
    {"gc-complete", "no tombstone, draft, orphan or surplus block is left", .needs_final = true,
     .run = chunk_check_gc_complete},
    PROGRESS_OF_CALLS_CHECK,
    {"linearizable", "on each chunk, one order explains all calls, so no read is stale",
     .on_request = true, .is_promised = chunk_promises_linearizable,
     .run = chunk_check_linearizable},
};
