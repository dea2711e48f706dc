/* A scenario: a topology, steps to run on it, and what must hold afterwards. It is plain data in an
 * arena. A copy of the struct may be given other steps, or another seed, and then run or saved. */
#pragma once

#include "harness/scenario/step.h"

struct check_list {
    const char **items;
    size_t count, capacity;
};

/* The name under which the `expect` steps of a run are judged, like one more check. */
#define EXPECTATIONS_CHECK "expectations"
/* Any protocol has this one on request. */
#define LEVELS_CHECK "levels-off"
#define LEVELS_CHECK_SUMMARY "no node's memory, descriptors or database go on growing"

/* Where a cluster can run. */
enum mode_kind {
    MODE_LIVE,
    MODE_SIM,
    MODE_DOCKER,
    MODE_COUNT,
};

struct scenario {
    const char *name;
    const char *description; /* or NULL */
    uint64_t seed;           /* if `has_seed` */
    struct topology topology;
    struct step_list steps;
    struct check_list checks;      /* beyond the protocol's own */
    struct check_list expect_fail; /* these must fail */
    int64_t settle_ns;             /* how long the end of a run may take; 0 for the default */
    const struct yaml *explore;    /* the `explore:` section, for the explorer to read; or NULL */
    struct check_list search_must_fail; /* that section's own `expect_fail` */
    uint32_t modes; /* a bit for each that its `modes` lists; 0 if it has no such key */
    bool has_seed;
    struct position modes_at;
};

extern const struct form scenario_form;
/* One check of the protocol's, or a list of them. */
extern const struct form check_list_form;

#define SEARCH_MUST_FAIL_KEY                                                                       \
    KEY("expect_fail", &check_list_form,                                                           \
        "checks that the search must make fail, but a run need not")

/* Reads and validates it whole. `overrides` may be NULL. */
bool scenario_load(struct scenario *scenario, const char *path, const struct overrides *overrides,
                   struct arena *arena, struct error *error);
/* The same, from memory. `path` names it in errors, and is where relative paths start. */
bool scenario_parse(struct scenario *scenario, const char *path, struct bytes source,
                    const struct overrides *overrides, struct arena *arena, struct error *error);
/* Reads only what judging a recorded run needs: the name, the seed, the protocol and the lists of
 * checks. The directories that its steps imported may be long gone. */
bool scenario_load_claims(struct scenario *scenario, const char *path, struct arena *arena,
                          struct error *error);
/* What the parser checks of the whole, for a scenario that was edited: that the protocol accepts
 * the topology and the steps, that each restore follows a snapshot, and each sync has its edge. */
bool scenario_validate(const struct scenario *scenario, struct error *error);

/* Appends a file that needs no other, and loads back as the same scenario. */
void scenario_write(struct buffer *to, const struct scenario *scenario);
bool scenario_save(const struct scenario *scenario, const char *path, struct error *error);

/* A copy without the node, and without what only concerned it. */
struct scenario scenario_without_node(const struct scenario *scenario, size_t node,
                                      struct arena *arena);

bool check_list_has(const struct check_list *list, const char *name);
/* Appends the names of those that have their bits set, as in "live or sim". */
void modes_format(struct buffer *to, uint32_t modes);
