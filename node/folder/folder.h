/* The `folder` protocol: multi-master replication of a directory tree, after DFS-R. */
#pragma once

#include "node/core/core.h"

/* Indexes into core_config.options. */
enum folder_option {
    FOLDER_TOMBSTONE_TTL,
    FOLDER_GC,
    FOLDER_SYNC,
    FOLDER_CYCLES,
    FOLDER_RESCAN_INTERVAL,
    FOLDER_OPTION_COUNT,
};

enum folder_gc {
    GC_SAFE,
    GC_TIMEOUT_ONLY,
};

enum folder_sync {
    SYNC_AUTO,
    SYNC_MANUAL,
};

enum folder_cycles {
    CYCLES_DERIVED,
    CYCLES_PRIORITY_INVERSION,
    CYCLES_ORDERED_INVERSION,
    CYCLES_GROUNDING,
    CYCLES_PERMUTATION,
    CYCLES_PARENTAL_DEMOTION,
};

extern const struct core_type folder_core;
