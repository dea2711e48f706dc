#include "harness/tools/traits.h"

#include <string.h>

/* What users did at one path. */
struct doings {
    bool was_removed;    /* last of all, or it was moved away */
    bool was_moved_over; /* last of all, by something that may be older */
    bool was_written_apart;
    const struct file_entry *written; /* the last file, and by which node */
    size_t writer;
};

static bool is_at_or_below(const char *path, const char *top)
{
    size_t size = strlen(top);
    return strncmp(path, top, size) == 0 && (path[size] == '\0' || path[size] == '/');
}

static void note_effect(struct doings *doings, const struct effect *effect, size_t node,
                        const char *path)
{
    if (effect->kind == EFFECT_MOVE && is_at_or_below(path, effect->to)) {
        doings->was_moved_over = doings->was_removed;
        doings->was_removed = false;
    } else if (effect->kind == EFFECT_MOVE || effect->kind == EFFECT_REMOVE) {
        doings->was_removed |= is_at_or_below(path, effect->path);
    } else if (effect->kind == EFFECT_WRITE && strcmp(effect->path, path) == 0) {
        doings->was_removed = doings->was_moved_over = false;
        if (effect->after.type != FILE_REGULAR)
            return;
        doings->was_written_apart |= doings->written && doings->writer != node &&
                                     !entry_same_content(doings->written, &effect->before);
        doings->written = &effect->after;
        doings->writer = node;
    }
}

enum tool_trait trait_behind(const struct check_result *failure, const struct history *history,
                             const struct tool_habits *habits)
{
    struct doings doings = {0};
    ARRAY_EACH (event, &history->events) {
        const struct outcome *outcome = &event->operation.outcome;
        for (size_t i = 0;
             event->kind == EVENT_OPERATION && failure->suspect.path && i < outcome->effect_count;
             i++)
            note_effect(&doings, &outcome->effects[i], event->node, failure->suspect.path);
    }
    if (doings.was_removed && tool_has_trait(habits, TOOL_NEVER_DELETES))
        return TOOL_NEVER_DELETES;
    bool had_rival = doings.was_written_apart || doings.was_moved_over;
    return had_rival && tool_has_trait(habits, TOOL_NEWEST_WINS) ? TOOL_NEWEST_WINS
                                                                 : TOOL_TRAIT_COUNT;
}
