/* Finds the valid word that a user most likely meant. Offer each valid word in turn, then ask. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Set `typed`, and leave the rest zero. */
struct suggestion {
    const char *typed;
    const char *best; /* NULL while no word is near enough */
    size_t distance;
    char offered[400]; /* "a, b, c", cut short if there are many */
};

void suggest_offer(struct suggestion *suggestion, const char *word);
/* Sets an input error, and returns false: "unknown WHAT 'x'; did you mean 'y'?", or, if no word is
 * near, "unknown WHAT 'x'; expected one of: a, b, c". */
bool suggest_refuse(const struct suggestion *suggestion, const char *what, struct error *error);

/* Finds `typed` among the words, or refuses it. A count of SIZE_MAX means up to a NULL. */
bool suggest_choose(const char *typed, const char *const *words, size_t count, const char *what,
                    size_t *index, struct error *error);
