/* The `explore:` section of a folder scenario: the names and the kinds of action to combine. */
#pragma once

#include "harness/scenario/scenario.h"

/* The search tries them in this order. */
enum verb {
    VERB_CREATE,
    VERB_MKDIR,
    VERB_UPDATE,
    VERB_MOVE,
    VERB_RENAME,
    VERB_DELETE,
    VERB_MOVE_OUT,
    VERB_MOVE_IN, /* the last of a user's changes */
    VERB_READ_JOURNAL,
    VERB_SYNC,
    VERB_SYNC_PATH,
    VERB_BROKEN_SYNC,
    VERB_GC,
    VERB_CRASH,
    VERB_CRASH_IN_SYNC,
    VERB_COUNT,
};

static inline bool verb_is_sync(enum verb verb)
{
    return verb >= VERB_SYNC && verb <= VERB_BROKEN_SYNC;
}

enum {
    VOCABULARY_MAX_NAMES = 15,
    VOCABULARY_MAX_NESTING = 6,
};

struct vocabulary {
    const struct topology *topology;
    uint32_t verbs;                          /* a bit for each */
    const char *names[VOCABULARY_MAX_NAMES]; /* of directories, and then of files */
    size_t directory_count, name_count;
    struct node_list users; /* the nodes on which files are changed */
    uint64_t nesting;       /* the most names in a path */
    uint64_t most_changes;  /* in one scenario; UINT64_MAX for no limit */
    uint64_t crash_points;  /* a crash in a sync comes after fewer effects than this */
    uint64_t loop_length;
    struct step machines; /* a `simulate` step to go before the set-up, if its kind says so */
};

static inline bool vocabulary_has(const struct vocabulary *vocabulary, enum verb verb)
{
    return vocabulary->verbs >> verb & 1;
}

/* The section may be absent. */
bool vocabulary_parse(struct vocabulary *vocabulary, const struct scenario *scenario,
                      struct arena *arena, struct error *error);
void vocabulary_describe(const struct vocabulary *vocabulary, struct buffer *to);

/* Of the section. */
extern const struct form vocabulary_form;
