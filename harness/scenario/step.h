/* A step is plain data, which a program can build as well as the parser: set `kind` and the fields
 * that the kind uses, and leave the rest zero, which always means "not given".
 *
 * Each kind is declared once, in step_table.c. Parsing, validation, writing, copying and help all
 * follow from that table. */
#pragma once

#include "fault/disk_fault.h"
#include "harness/scenario/selection.h"
#include "harness/workload/distribution.h"
#include "harness/workload/generator.h"

enum step_kind {
    /* These use `node`, `operation` and `may_fail`, and are in the order of enum operation_kind. */
    STEP_WRITE,
    STEP_APPEND,
    STEP_READ,
    STEP_MKDIR,
    STEP_DELETE,
    STEP_RENAME,
    STEP_CHMOD,
    STEP_SYMLINK,
    STEP_IMPORT,
    STEP_MOVE_OUT,
    STEP_MOVE_IN,

    STEP_PARTITION, /* groups */
    STEP_CUT,       /* links */
    STEP_LINK,      /* links, change */
    STEP_RESET,     /* links */
    STEP_HEAL,      /* links */

    /* These use `node`. */
    STEP_KILL,
    STEP_STOP,
    STEP_START,
    STEP_PAUSE,
    STEP_RESUME,
    STEP_WIPE, /* and only_database */
    STEP_SNAPSHOT,
    STEP_RESTORE,
    STEP_UNMOUNT,
    STEP_MOUNT,
    STEP_CLOCK, /* and offset_ns */
    STEP_POWER_CUT,
    STEP_DISK,    /* and disk, recover_ns, may_fail */
    STEP_CORRUPT, /* and operation.path, or database */

    STEP_WORKLOAD, /* count or duration_ns, nodes, mix, sizes, keys, offsets; and rate and arrivals,
                      or clients, think_ns and within_ns */
    STEP_NEMESIS,  /* duration_ns, nodes, faults, every_ns */
    STEP_PARALLEL, /* steps */
    STEP_REPEAT,   /* count, steps */

    STEP_SLEEP,    /* duration_ns */
    STEP_CONVERGE, /* within_ns */
    STEP_SYNC,     /* from `peer` to `node`; only, count (of records), within_ns, may_fail */
    STEP_GC,       /* nodes */
    STEP_EXPECT,   /* nodes, expect, within_ns */

    STEP_READ_JOURNAL, /* nodes, within_ns */
    STEP_SIMULATE,     /* nodes, traits */
    STEP_HOLD,
    STEP_DELIVER, /* from `peer` to `node` */

    STEP_OWN, /* own, node, arguments */
    STEP_KIND_COUNT,
};

#define STEP_BIT(kind) (UINT64_C(1) << (kind))
/* Those that mean the same under every protocol. */
#define GENERAL_STEPS                                                                              \
    ((STEP_BIT(STEP_OWN) - STEP_BIT(STEP_PARTITION)) &                                             \
     ~(STEP_BIT(STEP_UNMOUNT) | STEP_BIT(STEP_MOUNT) | STEP_BIT(STEP_SYNC) |                       \
       STEP_BIT(STEP_READ_JOURNAL)))
/* Those that become calls, where there is no folder. */
#define CALL_STEPS                                                                                 \
    (STEP_BIT(STEP_WRITE) | STEP_BIT(STEP_APPEND) | STEP_BIT(STEP_READ) | STEP_BIT(STEP_DELETE))

enum fault_kind {
    FAULT_PARTITION,
    FAULT_CUT,
    FAULT_RESET,
    FAULT_LINK,
    FAULT_KILL,
    FAULT_STOP,
    FAULT_PAUSE,
    FAULT_WIPE,
    FAULT_RESTORE,
    FAULT_CLOCK,
    FAULT_GC,
    /* Those of disks are drawn only if a nemesis asks for them. */
    FAULT_FULL,
    FAULT_EIO,
    FAULT_SLOW,
    FAULT_POWER_CUT,
    FAULT_CORRUPT, /* only by name, since it may strike the last copy */
    FAULT_KIND_COUNT,
};

#define FAULT_BIT(kind) (UINT32_C(1) << (kind))
#define COMMON_FAULTS (FAULT_BIT(FAULT_FULL) - 1)
#define DISK_FAULTS (FAULT_BIT(FAULT_CORRUPT) - FAULT_BIT(FAULT_FULL))

struct fault_choice {
    bool is_random;  /* the seed picks the kinds */
    uint32_t kinds;  /* a bit for each enum fault_kind; none means the usual ones */
    bool adds_disks; /* to those */
};

struct mix_choice {
    bool is_random;        /* the seed picks the mix */
    const struct mix *mix; /* NULL for the default */
};

/* What a workload of calls draws from. */
struct load {
    struct mix mix; /* of write, patch, append, read and delete */
    struct distribution keys, sizes;
    struct distribution offsets; /* of a patch, and of half of the reads */
};

/* How the starts of an open-loop workload are spaced. */
enum arrivals {
    ARRIVALS_NOT_GIVEN, /* and so Poisson */
    ARRIVALS_POISSON,
    ARRIVALS_FIXED,
};

/* A number, or a truth value, for which zero is not the same as absent. */
struct optional {
    bool given;
    uint64_t value;
};

/* Every part that is given must hold. */
struct expectation {
    const char *path; /* the next six are about it */
    struct bytes text;
    const char *target;
    struct optional absent, directory, mode, size;
    struct bytes kept, gone;          /* content that some node has, or that none has */
    struct optional files, conflicts; /* how many files and links are in the folder, or there */
    struct optional tombstones, halted;
    const char *problem; /* part of a problem that the node reports, or of why it halted */
};

/* What a `simulate` step can change in a simulated machine. */
enum trait {
    TRAIT_LAG,
    TRAIT_WINDOW,
    TRAIT_BIRTH_TIMES,
    TRAIT_REVERSE_LISTINGS,
    TRAIT_TIME_GRAIN,
    TRAIT_COUNTED_MTIMES,
    TRAIT_JOURNAL_ENTRIES,
    TRAIT_WATCHES,
    TRAIT_HOLD_JOURNAL,
    TRAIT_CRASH_AFTER,
    TRAIT_COUNT,
};

struct step_list {
    struct step *items;
    size_t count, capacity;
};

struct group_list {
    struct node_list *items;
    size_t count, capacity;
};

struct step { /* NOLINT(*.Padding): fields are grouped by the steps that use them */
    enum step_kind kind;
    struct position position;

    size_t node, peer;
    struct node_list nodes; /* empty for all */

    /* Its `kind` and `at_offset` count too. With a size and no seed, each run of it draws one. */
    struct operation operation;
    bool may_fail; /* otherwise an operation that fails ends the run */
    bool no_wait;  /* a call is begun, and the run goes on, whatever its answer will be */
    bool only_database;
    struct disk_fault disk;
    int64_t recover_ns; /* after the trap has sprung */

    struct group_list groups;
    struct link_choice links;
    struct link_change change;

    const char *only;
    const char *database; /* how it is damaged: one of damage_names */
    int64_t duration_ns, within_ns, every_ns, offset_ns;
    uint64_t count;
    double rate;
    enum arrivals arrivals;
    uint64_t clients;
    int64_t think_ns;
    struct distribution sizes, keys, offsets;
    struct mix_choice mix;
    struct fault_choice faults;
    struct step_list steps;
    struct expectation expect;
    struct optional traits[TRAIT_COUNT];

    const struct own_step *own;
    const struct yaml *arguments; /* the keys that are the protocol's own, as a map; or NULL */
};

static inline bool step_is_operation(const struct step *step)
{
    return step->kind <= STEP_MOVE_IN;
}

/* Whether a workload acts on numbered files, and not on whatever it finds in the folder. */
static inline bool step_has_keys(const struct step *step)
{
    return step->sizes.kind || step->keys.kind || step->clients;
}

static inline bool step_draws_disk_faults(const struct step *step)
{
    return step->faults.adds_disks || step->faults.kinds & DISK_FAULTS;
}

/* Whether any of them, however nested, can fail a disk or cut its power. */
bool steps_fault_disks(const struct step_list *steps);

/* It shares the operation's strings. */
static inline struct step step_of_operation(size_t node, const struct operation *operation)
{
    return (struct step){
        .kind = (enum step_kind)operation->kind, .node = node, .operation = *operation};
}

/* By enum damage_kind, and then "true", which leaves it to the seed. Ends with NULL. */
extern const char *const damage_names[];

const char *step_name(enum step_kind kind);
/* The same, but it also knows a protocol's own steps. */
const char *step_title(const struct step *step);

/* What reading a step needs to know. */
struct step_context {
    const struct topology *topology;
    const char *directory; /* where relative paths of imports start */
    struct arena *arena;   /* for the step, which also points into the tree that it came from */
};

bool step_parse(struct step *step, const struct yaml *tree, const struct step_context *context,
                struct error *error);
bool step_list_parse(struct step_list *list, const struct yaml *tree,
                     const struct step_context *context, struct error *error);
/* From text such as "partition: [[a], [b, c]]". `origin` stands for the file in an error. */
bool step_parse_text(struct step *step, const char *origin, const char *text,
                     const struct step_context *context, struct error *error);
/* The parser checks this: the protocol supports the step, and the edges, options and nodes that it
 * needs are there. */
bool step_fits_topology(const struct step *step, const struct topology *topology,
                        struct error *error);

/* Whether a workload of calls may mix this in. */
bool step_can_mix(const struct protocol *protocol, enum mix_kind kind);

struct yaml *step_list_to_yaml(const struct step_list *list, const struct topology *topology,
                               struct arena *arena);
/* Appends one printable line of YAML, with no line end. */
void step_format(struct buffer *to, const struct step *step, const struct topology *topology);

/* Shares nothing with the original but the file name in its position. */
struct step step_copy(const struct step *step, struct arena *arena);
/* Renumbers a step, in place, for a topology without this node. False if nothing of it is left. */
bool step_drop_node(struct step *step, size_t node);

/* Appends each kind of step, with its keys and what it does. */
void step_help(struct buffer *to);
