/* The places where a cluster can run: the values of --mode. */
#pragma once

#include "harness/cluster/cluster.h"
#include "harness/scenario/scenario.h"

struct mode {
    const char *name;
    /* `directory` exists, and is the run's. The cluster keeps its data in cluster/ there, and its
     * nodes' logs in logs/ once it is closed. */
    struct cluster *(*open)(const struct topology *topology, uint64_t seed, const char *directory,
                            struct error *error);
    bool (*can_run)(const struct scenario *scenario, struct error *error);
    bool (*is_ready)(struct error *error); /* NULL if it needs nothing of the machine */
};

/* NULL after the last. */
const struct mode *mode_at(size_t index);
/* An unknown name is an input error, with the nearest valid one. */
const struct mode *mode_find(const char *name, struct error *error);
/* Fails, with the reason, if the scenario cannot be run there on any machine. */
bool mode_suits(const struct mode *mode, const struct scenario *scenario, struct error *error);
/* The same, or if this machine cannot. Call it before anything starts. */
bool mode_vet(const struct mode *mode, const struct scenario *scenario, struct error *error);
