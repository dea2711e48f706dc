/* What `stress`, `explore` and `crash-sweep` share: flags, a summary, and how they end. */
#pragma once

#include "harness/cli/command.h"
#include "harness/trial/share.h"
#include "harness/trial/trial.h"

#define CAMPAIGN_FLAGS                                                                             \
    {"jobs", "N", "worker processes; by default one for each processor"},                          \
        {"shard", "I/N", "do only the Ith of N parts, which together cover exactly the whole"},    \
        {"out", "DIR", "write a counterexample here, and not under runs/"},                        \
        {"no-shrink", NULL, "write a counterexample as it was found"}, OVERRIDE_FLAGS

#define VENUE_FLAGS                                                                                \
    {"mode", "MODE", "sim, in the simulator (the default); live, on processes; or docker"},        \
    {                                                                                              \
        "timeout", "TIME",                                                                         \
            "processor time after which a run counts as an endless loop; 30s by default"           \
    }

struct campaign {
    const struct invocation *invocation;
    struct scenario scenario;
    size_t jobs;
    struct share share;
    const char *out, *mode;
    struct venue venue;
    int64_t patience_ns, began_ns;
    json_t *document; /* for --json; the command adds what it has covered */
};

bool campaign_begin(struct campaign *campaign, const struct invocation *invocation,
                    struct error *error);
/* From VENUE_FLAGS. */
bool campaign_choose_venue(struct campaign *campaign, struct error *error);
/* From --seeds. Both stay as they were if it is absent. */
bool campaign_read_seeds(const struct campaign *campaign, uint64_t *first, uint64_t *last,
                         struct error *error);
double campaign_seconds(const struct campaign *campaign);
/* Prints a line of the summary. */
void campaign_say(struct campaign *campaign, const char *format, ...) PRINTF_LIKE(2);

/* Notes the count and the time, when the workers have ended. */
void campaign_count(struct campaign *campaign, uint64_t scenarios);
/* Shrinks the scenario if it can, saves it under a name that starts so, and tells of it. The
 * failure is updated to the way in which the saved one fails. */
bool campaign_explain(struct campaign *campaign, struct scenario scenario, const char *stem,
                      struct failure *failure, struct error *error);
/* Each ends the campaign. */
enum exit_status campaign_end(struct campaign *campaign, enum verdict verdict);
enum exit_status campaign_abandon(struct campaign *campaign, const struct error *error);
