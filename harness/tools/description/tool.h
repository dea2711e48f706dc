/* Another's sync tool, as its description in YAML has it. docs/tools.md describes the keys. It is
 * plain data in an arena; commands stay lists with placeholders, for template.h. */
#pragma once

#include "harness/scenario/topology.h"

enum tool_command {
    TOOL_VERSION,
    TOOL_START,  /* runs while the node does */
    TOOL_SERVE,  /* the same, but one for each peer that dials, on a port of its own */
    TOOL_PROMPT, /* has a running node look for changes */
    /* Each of these copies once along an edge, and ends. */
    TOOL_PULL,     /* on the receiver */
    TOOL_PUSH,     /* on the sender */
    TOOL_EXCHANGE, /* both ways, on the later of the two */
    TOOL_COMMAND_COUNT,
};

/* What a tool documents of itself. */
enum tool_trait {
    TOOL_NEVER_DELETES,
    TOOL_NEWEST_WINS,
    TOOL_IGNORES_TIMES,
    TOOL_IGNORES_MODES,
    TOOL_TRAIT_COUNT,
};

extern const char *const tool_command_names[TOOL_COMMAND_COUNT];
extern const char *const tool_trait_names[TOOL_TRAIT_COUNT];

/* All that the checks need to know of a tool. */
struct tool_habits {
    uint32_t traits;       /* a bit for each enum tool_trait */
    int64_t time_grain_ns; /* it may take times that are closer than this for equal */
};

/* The values of the option `sync`. */
enum tool_sync {
    TOOL_SYNC_AUTO,
    TOOL_SYNC_MANUAL,
    TOOL_SYNC_UNPROMPTED,
};

struct tool {
    const char *name, *package; /* the latter may be NULL */
    bool is_syncthing;
    const struct yaml *commands[TOOL_COMMAND_COUNT]; /* any may be NULL, as may these: */
    const struct yaml *setup;                        /* a list of commands */
    const struct yaml *env, *files;                  /* maps from names to texts */
    const struct yaml *arguments;
    const struct yaml *conflicts, *own; /* patterns of names */
    const struct yaml *settings;        /* Syncthing's */
    bool finished[256];                 /* the exit statuses of a copy that ran to its end */
    int64_t interval_ns;                /* between one copy and the next */
    int64_t quiet_ns;                   /* the longest that it may sit on a change; 0 if unknown */
    struct tool_habits habits;
};

extern const struct form tool_form;

/* The `complete_topology` of every tool's protocol. */
bool tool_complete_topology(struct topology *topology, const struct topology_source *source,
                            struct error *error);

static inline bool tool_has_trait(const struct tool_habits *habits, enum tool_trait trait)
{
    return habits->traits >> trait & 1;
}

/* Whether the harness runs each copy, and so knows when the tool has done all that it will. */
static inline bool tool_copies_by_command(const struct tool *tool)
{
    return tool->commands[TOOL_PULL] || tool->commands[TOOL_PUSH] || tool->commands[TOOL_EXCHANGE];
}

/* 0 if the tool does not carry modes. */
uint16_t tool_carried_mode(const struct tool_habits *habits, uint16_t mode);
/* Whether two files' times are as equal as the tool means to keep them. */
bool tool_times_match(const struct tool_habits *habits, int64_t one_ns, int64_t other_ns);

enum tool_claim {
    CLAIM_NONE,
    CLAIM_CONFLICT, /* a conflict copy, or something within one */
    CLAIM_OWN,
};

/* What the tool makes of a path in its folder. */
enum tool_claim tool_claim(const struct tool *tool, const char *path);
