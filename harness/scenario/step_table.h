/* The declaration of each kind of step, and what can be done with one of its fields. */
#pragma once

#include "harness/scenario/step.h"

/* How a key is written, and the type that holds it. */
enum field_type {
    FIELD_NODE,       /* size_t */
    FIELD_NODES,      /* struct node_list */
    FIELD_GROUPS,     /* struct group_list */
    FIELD_STEPS,      /* struct step_list */
    FIELD_TEXT,       /* const char *, not empty */
    FIELD_PATH,       /* const char *, below a folder's root */
    FIELD_SUBTREE,    /* the same, or "" for the root */
    FIELD_DIRECTORY,  /* const char *, a real directory's absolute path */
    FIELD_BYTES,      /* struct bytes */
    FIELD_FLAG,       /* bool */
    FIELD_NEGATION,   /* bool, which is set if the key is false */
    FIELD_DATABASE,   /* bool, written as `db` */
    FIELD_DAMAGE,     /* const char *, one of damage_names */
    FIELD_COUNT,      /* uint64_t */
    FIELD_SIZE,       /* uint64_t, positive */
    FIELD_MODE,       /* uint16_t */
    FIELD_RATE,       /* double, positive */
    FIELD_DURATION,   /* int64_t */
    FIELD_PERIOD,     /* int64_t, positive */
    FIELD_OFFSET,     /* int64_t, with a sign */
    FIELD_MIX,        /* struct mix_choice */
    FIELD_FAULTS,     /* struct fault_choice */
    FIELD_ARRIVALS,   /* enum arrivals */
    FIELD_DISK_STATE, /* enum disk_state */
    FIELD_TRAP,       /* enum trap_kind */
    FIELD_SIZES,      /* struct distribution */
    FIELD_KEYS,       /* struct distribution */
    /* These are struct optional. */
    FIELD_MAYBE_FLAG,
    FIELD_MAYBE_COUNT,
    FIELD_MAYBE_SIZE,
    FIELD_MAYBE_MODE,
    FIELD_MAYBE_DURATION,
    /* These are struct operation, which has no plain field for them. */
    FIELD_CONTENT_SIZE,
    FIELD_CONTENT_SEED,
    FIELD_CONTENT_OFFSET,
    /* The first of each stands for all of its keys; the others are FIELD_PART. */
    FIELD_LINKS,  /* struct link_choice */
    FIELD_CHANGE, /* struct link_change */
    FIELD_PART,
};

/* The protocols under which a key means something. */
enum field_scope {
    SCOPE_ANY,
    SCOPE_FOLDER,
    SCOPE_CALLS,
    SCOPE_PARTS,   /* calls, on a part of a file */
    SCOPE_OFFSETS, /* the same, or a folder */
};

struct field {
    const char *key;
    enum field_type type;
    size_t offset; /* in struct step */
    bool required;
    enum field_scope scope;
    const char *help; /* NULL for a key of a link, which has it in link_keys */
};

enum {
    STEP_MAX_FIELDS = 16
};

struct step_type {
    const char *name;
    const char *help;
    struct field fields[STEP_MAX_FIELDS + 1]; /* ends with one that has no key */
    bool has_short_form;                      /* `kill: a` gives the first field alone */
    /* What must hold among the fields, or NULL. `map` has the keys that were written. */
    bool (*validate)(const struct step *step, const struct yaml *map, struct error *error);
};

extern const struct step_type step_types[STEP_KIND_COUNT];
extern const char *const fault_names[FAULT_KIND_COUNT];
/* From ARRIVALS_POISSON. Ends with NULL. */
extern const char *const arrivals_names[];
/* Ends with NULL. */
extern const char *const wiped_part_names[];

#define FIELD_EACH(each, type)                                                                     \
    for (const struct field *(each) = (type)->fields; (each)->key; (each)++)

/* Reads the field from the step's map, if it is there. */
bool field_parse(const struct field *field, struct step *step, const struct yaml *map,
                 const struct step_context *context, struct error *error);
bool field_parse_path(const struct yaml *value, bool may_be_root, const char **path,
                      struct arena *arena, struct error *error);
/* Adds the field to the map, unless it is not given. */
void field_write(const struct field *field, const struct step *step,
                 const struct topology *topology, struct yaml *map, struct arena *arena);

/* Refuses a kind of step that the topology's protocol lacks. */
bool step_is_supported(const struct step *step, const struct topology *topology,
                       struct error *error);
bool field_is_supported(const struct field *field, const struct protocol *protocol);
