#include "node/folder/options.h"

static const char *const gc_choices[] = {"safe", "timeout-only", NULL};
static const char *const sync_choices[] = {"auto", "manual", NULL};
static const char *const cycles_choices[] = {"derived",   "priority-inversion", "ordered-inversion",
                                             "grounding", "permutation",        "parental-demotion",
                                             NULL};

const struct option_spec folder_options[FOLDER_OPTION_COUNT] = {
    [FOLDER_TOMBSTONE_TTL] = {"tombstone_ttl", OPTION_DURATION, "30d", NULL, MILLISECOND, 0,
                              .help = "how long a tombstone waits for a member that lacks it"},
    [FOLDER_GC] =
        {"gc", OPTION_CHOICE, "safe", gc_choices, 0, 0,
         .help = "timeout-only forgets tombstones by age alone, and so revives deleted files"},
    [FOLDER_SYNC] = {"sync", OPTION_CHOICE, "auto", sync_choices, 0, 0,
                     .help = "manual moves records only in sync and converge steps"},
    [FOLDER_CYCLES] =
        {"cycles", OPTION_CHOICE, "derived", cycles_choices, 0, 0,
         .help = "how moves that form a cycle are settled; all but derived are for study"},
    [FOLDER_RESCAN_INTERVAL] = {"rescan_interval", OPTION_DURATION, "1h", NULL, 10 * MILLISECOND, 0,
                                .help =
                                    "how often to look for changes that the journal cannot see"},
};
