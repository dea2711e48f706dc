/* The directory that a run leaves. A run replaces only what an earlier run made, and knows that by
 * a mark that it puts there first. */
#pragma once

#include "harness/run/run.h"

struct run_directory {
    const char *path;
    int mark; /* locked while the run lasts */
    struct arena *arena;
    bool is_marked;             /* a run has been here before */
    struct buffer made, spared; /* names: of what that run left, and of the user's among them */
};

/* An input error if a run there would overwrite something that no run made.
 */
bool run_directory_vet(const char *path, struct error *error);
/* Takes the path, and clears what an earlier run left in it. */
bool run_directory_claim(struct run_directory *directory, const char *path, struct arena *arena,
                         struct error *error);
/* Makes a new one below `parent`, named after the scenario and the time. */
bool run_directory_make(struct run_directory *directory, const char *parent, const char *name,
                        struct arena *arena, struct error *error);
void run_directory_release(struct run_directory *directory);

/* A scenario's name as one part of a path. */
const char *run_directory_name(const char *scenario_name, struct arena *arena);

bool run_directory_save_scenario(const struct run_directory *directory,
                                 const struct scenario *scenario, struct error *error);
/* The history, then result.json, and then the report. */
bool run_directory_save_run(const struct run_directory *directory, const struct run *run,
                            struct error *error);
/* Removes the nodes' data. */
bool run_directory_drop_cluster(const struct run_directory *directory, struct error *error);
