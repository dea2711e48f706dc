#include "base/suggest.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"

enum {
    LONGEST_WORD = 64
};

static int fold(char letter)
{
    return letter == '_' ? '-' : tolower((unsigned char)letter);
}

/* Edits from one word to the other, where swapping two neighbours counts as one. */
static size_t edit_distance(const char *a, size_t a_size, const char *b, size_t b_size)
{
    size_t cost[LONGEST_WORD + 1][LONGEST_WORD + 1];
    for (size_t i = 0; i <= a_size; i++) {
        for (size_t j = 0; j <= b_size; j++) {
            if (i == 0 || j == 0) {
                cost[i][j] = i + j;
                continue;
            }
            size_t best = cost[i - 1][j - 1] + (fold(a[i - 1]) != fold(b[j - 1]));
            best = MIN(best, MIN(cost[i - 1][j], cost[i][j - 1]) + 1);
            if (i > 1 && j > 1 && fold(a[i - 1]) == fold(b[j - 2]) &&
                fold(a[i - 2]) == fold(b[j - 1]))
                best = MIN(best, cost[i - 2][j - 2] + 1);
            cost[i][j] = best;
        }
    }
    return cost[a_size][b_size];
}

static void remember(struct suggestion *suggestion, const char *word)
{
    char *offered = suggestion->offered;
    size_t used = strlen(offered), room = sizeof suggestion->offered - used;
    if (used >= 3 && strcmp(offered + used - 3, "...") == 0)
        return;
    bool fits = strlen(word) + sizeof ", , ..." <= room;
    snprintf(offered + used, room, "%s%s", used ? ", " : "", fits ? word : "...");
}

void suggest_offer(struct suggestion *suggestion, const char *word)
{
    remember(suggestion, word);
    size_t typed_size = strlen(suggestion->typed), size = strlen(word);
    if (typed_size > LONGEST_WORD || size > LONGEST_WORD)
        return;
    size_t distance = edit_distance(suggestion->typed, typed_size, word, size);
    size_t shorter = MIN(typed_size, size);
    bool is_prefix = shorter >= 3 && strncmp(suggestion->typed, word, shorter) == 0;
    bool is_near = distance < shorter && distance <= MAX(MAX(typed_size, size) / 3, 1);
    if ((is_near || is_prefix) && (!suggestion->best || distance < suggestion->distance)) {
        suggestion->best = word;
        suggestion->distance = distance;
    }
}

bool suggest_refuse(const struct suggestion *suggestion, const char *what, struct error *error)
{
    struct buffer shown = {0};
    text_escape(&shown, bytes_of(suggestion->typed, strnlen(suggestion->typed, 100)));
    const char *typed = buffer_text(&shown);
    if (suggestion->best)
        error_input(error, "unknown %s '%s'; did you mean '%s'?", what, typed, suggestion->best);
    else if (suggestion->offered[0])
        error_input(error, "unknown %s '%s'; expected one of: %s", what, typed,
                    suggestion->offered);
    else
        error_input(error, "unknown %s '%s'", what, typed);
    buffer_free(&shown);
    return false;
}

bool suggest_choose(const char *typed, const char *const *words, size_t count, const char *what,
                    size_t *index, struct error *error)
{
    for (size_t i = 0; i < count && words[i]; i++) {
        if (strcmp(words[i], typed) == 0) {
            *index = i;
            return true;
        }
    }
    struct suggestion suggestion = {.typed = typed};
    for (size_t i = 0; i < count && words[i]; i++)
        suggest_offer(&suggestion, words[i]);
    return suggest_refuse(&suggestion, what, error);
}
