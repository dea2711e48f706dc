/* What a check has found wrong: the first few faults in words, and a count of the rest. */
#pragma once

#include "harness/check/check.h"

/* A zeroed one is empty. Nothing is allocated until a fault is added. */
struct findings {
    size_t count;
    struct buffer text;
    struct suspect suspect;
    const char *undecided; /* why finding nothing would prove nothing; or NULL */
};

/* Whether the next fault will be put in words. If not, this has counted it. */
bool findings_want(struct findings *findings);
void findings_add(struct findings *findings, struct arena *arena, const char *format, ...)
    PRINTF_LIKE(3);

/* Adds a fault. The arguments are evaluated only for the first few. */
#define FOUND(findings, arena, ...)                                                                \
    (findings_want(findings) ? findings_add(findings, arena, __VA_ARGS__) : (void)0)

/* Says what the next fault is about. It must last as long as the findings. */
void findings_suspect(struct findings *findings, const char *path, const char *node,
                      const char *other);

/* FOUND, for a fault that is about something. `suspect` is (path, node, other), in its brackets. */
#define FOUND_AT(findings, arena, suspect, ...)                                                    \
    (findings_want(findings)                    ? findings_suspect(findings, UNBRACKET suspect),   \
     findings_add(findings, arena, __VA_ARGS__) : (void)0)
#define UNBRACKET(...) __VA_ARGS__

/* `fail` if there are faults, else `unknown` if undecided, else `pass` with this detail. */
struct check_result findings_result(const struct findings *findings, struct judge *judge,
                                    const char *format, ...) PRINTF_LIKE(3);

/* Printable words for details, in the arena. */
const char *show_path(struct arena *arena, const char *path);
const char *show_entry(struct arena *arena, const struct file_entry *entry);
/* "1 node", "2 nodes". For the detail of a pass, so empty if the judge is terse. */
const char *show_count(struct judge *judge, size_t count, const char *one, const char *many);
