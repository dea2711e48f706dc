/* The `explore:` section of a protocol that takes calls: what may be done, by whom, how often. */
#pragma once

#include "harness/explore/subject.h"
#include "harness/scenario/scenario.h"

enum call_verb {
    /* These are free, and in every search. */
    CALL_VERB_DELIVER,
    CALL_VERB_WAIT, /* for the next timer, when a call is open and no message is on its way */
    /* Calls. */
    CALL_VERB_WRITE,
    CALL_VERB_PATCH,
    CALL_VERB_APPEND,
    CALL_VERB_DELETE,
    CALL_VERB_READ,
    /* Faults. */
    CALL_VERB_CRASH,
    CALL_VERB_KILL,
    CALL_VERB_RESET,
    CALL_VERB_TIMER,
    CALL_VERB_COUNT,
};

#define VERBS_OF_FAULTS ((1u << CALL_VERB_COUNT) - (1u << CALL_VERB_CRASH))
#define VERBS_OF_CALLS ((1u << CALL_VERB_CRASH) - (1u << CALL_VERB_WRITE))

enum {
    CALL_VOCABULARY_MAX_ITEMS = 16
};

struct call_vocabulary {
    const struct topology *topology;
    uint32_t verbs;                           /* a bit for each that was chosen */
    uint32_t client_verbs[SUBJECT_MAX_PARTS]; /* the calls that each node makes */
    uint32_t clients, victims;                /* a bit for each node */
    const char *paths[CALL_VOCABULARY_MAX_ITEMS];
    uint64_t offsets[CALL_VOCABULARY_MAX_ITEMS]; /* of a patch */
    size_t path_count, offset_count;
    uint64_t most_calls; /* UINT64_MAX leaves it to the depth */
    uint64_t most_faults;
    uint32_t sought, shunned; /* a bit for each landmark */
};

/* `landmarks` are the names that `reach` and `avoid` may list, and end with NULL. */
const struct form *call_vocabulary_form(const char *const *landmarks, struct arena *arena);
bool call_vocabulary_parse(struct call_vocabulary *vocabulary, const struct scenario *scenario,
                           const char *const *landmarks, struct arena *arena, struct error *error);
/* Appends one line, with no line end. */
void call_vocabulary_describe(const struct call_vocabulary *vocabulary, struct buffer *to);
