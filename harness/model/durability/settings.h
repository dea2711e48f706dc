/* What the durability model is asked about. The letters are those of Gribaudo, Iacono and Manini.
 * Each parameter is declared once, and flags, sweeps, limits and JSON follow from that. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

enum durability_start {
    DURABILITY_START_ONE_COPY,  /* spread evenly, and with no group yet */
    DURABILITY_START_PROTECTED, /* with all the copies and groups that can be made */
};

#define DURABILITY_MOST_COPIES 32
#define DURABILITY_MOST_GROUPS 8
#define DURABILITY_UNLIMITED UINT32_MAX

/* Rates are per hour. Only their ratios matter, so any other unit of time does as well. */
struct durability_settings {
    uint32_t nodes, chunks;                      /* n, m */
    uint32_t copies, groups, group_size, parity; /* k, p, g, h */
    uint32_t capacity;   /* data blocks on a node; 0 for 2.5 times an even share */
    uint32_t placement;  /* an enum placement_policy */
    uint32_t start;      /* an enum durability_start */
    double failure_rate; /* d, of each node */
    double copy_rate;    /* r, of each chunk that lacks a copy */
    double parity_rate;  /* q, of each chunk that lacks a group */
    double rebuild_rate; /* s, of each group that lacks a block */
    double request_rate; /* c, of each chunk */
    double transfer_mean_ms, transfer_deviation_ms;
    double horizon_hours; /* a run ends here; 0 to go on until every chunk is dead */
};

/* X(field, flag, kind, least, most, what help calls the value, help) */
#define DURABILITY_PARAMETERS(X)                                                                   \
    X(nodes, "nodes", COUNT, 1, 1e6, "N", "n, the number of nodes; 40")                            \
    X(chunks, "chunks", COUNT, 1, 1e8, "N", "m, the number of chunks; 200")                        \
    X(copies, "copies", COUNT, 1, DURABILITY_MOST_COPIES, "N", "k, copies of each chunk; 3")       \
    X(groups, "groups", COUNT, 0, DURABILITY_MOST_GROUPS, "N",                                     \
      "p, parity groups of each chunk; 0, or 1 if either of the next two is given")                \
    X(group_size, "group-size", COUNT, 0, 254, "N", "g, chunks in a group; 4")                     \
    X(parity, "parity", COUNT, 0, 254, "N", "h, parity blocks of a group; 2")                      \
    X(failure_rate, "failure-rate", NUMBER, 1e-12, 1e9, "R",                                       \
      "d, failures of a node per hour; 0.01")                                                      \
    X(copy_rate, "copy-rate", NUMBER, 0, 1e9, "R",                                                 \
      "r, copies per hour of a chunk that lacks one; 0.1")                                         \
    X(parity_rate, "parity-rate", NUMBER, 0, 1e9, "R",                                             \
      "q, tries per hour of a chunk to form a group; 0.1")                                         \
    X(rebuild_rate, "rebuild-rate", NUMBER, 0, 1e9, "R",                                           \
      "s, rebuilds per hour of a damaged group; 0.2")                                              \
    X(request_rate, "request-rate", NUMBER, 0, 1e9, "R", "c, reads of a chunk per hour; 0.02")     \
    X(transfer_mean_ms, "transfer-mean", MILLISECONDS, 1e-6, 1e9, "TIME",                          \
      "the mean time to fetch a block; 100ms")                                                     \
    X(transfer_deviation_ms, "transfer-deviation", MILLISECONDS, 0, 1e9, "TIME",                   \
      "its standard deviation; 25ms")                                                              \
    X(capacity, "capacity", CAPACITY, 1, 1e9, "N",                                                 \
      "data blocks on a node, or `unlimited`; `auto` is 2.5 times an even share")                  \
    X(placement, "placement", POLICY, 0, 1, "POLICY", "random or power-of-choice; random")         \
    X(start, "start", START, 0, 1, "STATE", "chunks begin as one-copy, or protected; one-copy")    \
    X(horizon_hours, "horizon", HOURS, 1e-9, 1e18, "HOURS",                                        \
      "end each run here, as in 1e6 or 10y; otherwise when its last chunk dies")

enum durability_parameter_kind {
    DURABILITY_KIND_COUNT,
    DURABILITY_KIND_CAPACITY,
    DURABILITY_KIND_POLICY,
    DURABILITY_KIND_START,
    DURABILITY_KIND_NUMBER, /* this and those below are doubles */
    DURABILITY_KIND_MILLISECONDS,
    DURABILITY_KIND_HOURS,
};

struct durability_parameter {
    const char *field, *flag;
    enum durability_parameter_kind kind;
    size_t offset;
    double least, most;
};

/* Ends with one that has no field. */
extern const struct durability_parameter durability_parameters[];
/* The paper's cluster and rates, with three copies and no groups. */
extern const struct durability_settings durability_defaults;

/* By flag or by field. */
const struct durability_parameter *durability_parameter_find(const char *name, struct error *error);
bool durability_parameter_parse(const struct durability_parameter *parameter, const char *text,
                                struct durability_settings *settings, struct error *error);
double durability_parameter_value(const struct durability_parameter *parameter,
                                  const struct durability_settings *settings);
/* The word for its value, such as "random" or "unlimited"; NULL if that is a number. */
const char *durability_parameter_word(const struct durability_parameter *parameter,
                                      const struct durability_settings *settings);
/* A number of hours, which may end in h, d or y. */
bool durability_parse_hours(const char *text, double *hours, struct error *error);

/* Whether the parameters, each within its limits, also fit together. */
bool durability_settings_check(const struct durability_settings *settings, struct error *error);
/* Data blocks on a node, with `auto` worked out. */
uint64_t durability_capacity(const struct durability_settings *settings);
/* Blocks stored for each chunk: k + p * h / g. */
double durability_overhead(const struct durability_settings *settings);
/* With no groups, and while a copy always finds room, the MTTF has a formula. Otherwise NAN. */
double durability_exact_mttf_hours(const struct durability_settings *settings);
