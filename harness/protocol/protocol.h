/* What the harness knows of a protocol: one table. The layers below it call through the table, and
 * never name a protocol. A program registers the tables before it reads any input.
 *
 * A protocol whose core has no folder is reached by calls (harness/run/calls.h). Any hook may be
 * NULL. */
#pragma once

#include "node/core/core.h"

struct behaviour;
struct check;
struct cluster;
struct damage;
struct exploration;
struct form;
struct history;
struct live;
struct load;
struct own_expectation;
struct own_step;
struct random;
struct result;
struct runner;
struct scenario;
struct sheet;
struct step;
struct topology;
struct topology_source;

/* Where a topology's edges come from. */
enum wiring {
    WIRING_SHAPE,   /* `shape` or `edges` */
    WIRING_BUSES,   /* `buses`: each two nodes of a bus are joined both ways */
    WIRING_DERIVED, /* `complete_topology` sets them */
};

struct protocol {
    const struct core_type *core;
    const char *starter; /* the commented scenario that `init` writes; it passes as it is */
    /* Set if the nodes are other people's programs (harness/tools/), and the core is only a name
     * and options. It takes over a live cluster that has been laid out. */
    bool (*host_tool)(struct live *live, struct error *error);
    const struct form *tool_form; /* of the topology's key `tool`, if it hosts one */

    enum wiring wiring;
    /* Adds the nodes and edges that go without saying, and refuses what cannot work. It runs once
     * nodes, options and buses are read, and before links are. Given a topology that it has
     * completed, it changes nothing: the shrinker drops a node only if that still holds. */
    bool (*complete_topology)(struct topology *topology, const struct topology_source *source,
                              struct error *error);

    uint64_t steps;   /* a STEP_BIT for each kind that it supports */
    bool has_offsets; /* a call may write or read a part of a file */
    /* NULL if every node does. */
    bool (*takes_calls)(const struct topology *topology, size_t node);
    /* Refuses, at the step's position, what the fields above cannot express. */
    bool (*accepts_step)(const struct step *step, const struct topology *topology,
                         struct error *error);
    const struct own_step *const *own_steps; /* harness/scenario/own_step.h */
    size_t own_step_count;
    const struct own_expectation *own_expectation;
    /* For `corrupt`: sets the table and the key of a row that holds some of the path's content on
     * that node. It leaves the key empty if there is none. */
    bool (*find_content)(struct cluster *cluster, const struct topology *topology, size_t node,
                         const char *path, struct damage *damage, struct arena *arena,
                         struct error *error);
    /* By kind of step: those that have a function replace the runner's, for a scenario's steps. */
    const struct behaviour *behaviours;

    /* What a workload of calls does where its step does not say. Under `stress`, operations should
     * collide. `load` starts as a plain one, of the operations that the protocol supports. */
    void (*choose_load)(const struct topology *topology, bool for_stress, struct load *load);
    /* Edits the steps that `stress` has drawn for a scenario that has none. */
    void (*vary_stress)(struct scenario *scenario, struct random *random, struct arena *arena);
    /* A FAULT_BIT for each kind that a nemesis draws unless it lists its own. Not 0. */
    uint32_t usual_faults;
    /* The kinds that a nemesis keeps from this node, unless its `nodes` names it. */
    uint32_t (*spared_faults)(const struct topology *topology, size_t node);

    /* With no folder, `converge` sends `settle`, and waits until no call is open, no node has work,
     * working links are connected and no message is on its way. This asks for more, of the statuses
     * in harness/run/census.h. If it is false, it has appended what is left. */
    bool (*is_settled)(const struct runner *runner, struct buffer *left);
    /* Whether the end of a run has every node collect garbage, until that changes no counter.
     * Either way, a converge comes last before the final capture. */
    bool collects_at_end;

    const struct check *checks;
    size_t check_count;

    /* Calls result_add_figure, and may amend the measurements and the nodes' figures. The result
     * has no nodes if it is being worked out offline. */
    void (*add_figures)(struct result *result, const struct history *history, struct arena *arena);
    /* Writes sections of the report, which come after those on latency. */
    void (*add_sections)(const struct sheet *sheet);

    struct exploration *(*new_exploration)(const struct scenario *scenario, struct arena *arena,
                                           struct error *error);
    const struct form *explore_form; /* of the section that it reads: harness/scenario/form.h */
};

/* The first is the default. The table lasts as long as the program. */
void protocol_register(const struct protocol *protocol);
/* In the order of registration; NULL after the last. */
const struct protocol *protocol_at(size_t index);
/* An unknown name is an input error, with the nearest valid one. */
const struct protocol *protocol_named(const char *name, struct error *error);
