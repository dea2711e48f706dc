/* Ends a process in the middle of a call into its core. Each effect on the world asks the fuse
 * first. Once it has blown, none takes place, and the host discards the core when the call returns.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Zeroed, it allows everything. */
struct fuse {
    bool armed, blown;
    uint64_t effects_left;
};

static inline bool fuse_allows(struct fuse *fuse)
{
    if (fuse->armed && !fuse->blown && fuse->effects_left-- == 0)
        fuse->blown = true;
    return !fuse->blown;
}
