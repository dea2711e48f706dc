#include "harness/tools/checks.h"

#include <string.h>

#include "harness/check/audit.h"
#include "harness/check/replicas.h"
#include "harness/tools/cluster/record.h"

/* The run as the folder's own checks are to see it. */
struct hearing {
    struct tool_habits habits;
    struct history history;
    struct judge judge;
};

static void reduce(struct entry *entry, const struct tool_habits *habits)
{
    entry->mode = tool_carried_mode(habits, entry->mode);
    entry->mtime_ns = tool_carried_time_ns(habits, entry->mtime_ns);
}

static void *copy_of(const void *items, size_t count, size_t item_size, struct arena *arena)
{
    return memory_copy(&arena->allocator, items, count * item_size);
}

struct listing listing_as_carried(const struct listing *listing, const struct tool_habits *habits,
                                  struct arena *arena)
{
    struct listing copy = {copy_of(listing->items, listing->count, sizeof *listing->items, arena),
                           listing->count, listing->count};
    ARRAY_EACH (listed, &copy)
        reduce(&listed->entry, habits);
    return copy;
}

/* Conflict copies count as content that is kept. When a tool makes one is its own affair. */
static struct capture *capture_as_carried(const struct capture *capture,
                                          const struct tool_habits *habits, struct arena *arena)
{
    struct capture *copy = copy_of(capture, 1, sizeof *capture, arena);
    copy->nodes = copy_of(capture->nodes, capture->node_count, sizeof *capture->nodes, arena);
    for (struct node_image *image = copy->nodes; image < copy->nodes + copy->node_count; image++) {
        image->folder = listing_as_carried(&image->folder, habits, arena);
        image->own = image->conflicts;
        image->conflicts = (struct listing){0};
    }
    return copy;
}

static struct hearing *hearing_of(struct judge *judge)
{
    if (judge->shared)
        return judge->shared;
    struct arena *arena = judge->arena;
    struct hearing *hearing = judge->shared = arena_new(arena, 1, sizeof *hearing);
    json_t *record = record_read(judge->history);
    hearing->habits = record_habits(record);
    json_decref(record);
    hearing->judge = (struct judge){&hearing->history, arena, judge->terse, .is_foreign = true};
    struct history *history = &hearing->history;
    *history = *judge->history;
    history->events.items =
        copy_of(history->events.items, history->events.count, sizeof(struct history_event), arena);
    ARRAY_EACH (event, &history->events) {
        if (event->kind == EVENT_CAPTURE)
            event->capture = capture_as_carried(event->capture, &hearing->habits, arena);
        if (event->kind != EVENT_OPERATION)
            continue;
        struct outcome *outcome = &event->operation.outcome;
        outcome->effects =
            copy_of(outcome->effects, outcome->effect_count, sizeof(struct effect), arena);
        for (size_t i = 0; i < outcome->effect_count; i++) {
            reduce(&outcome->effects[i].before, &hearing->habits);
            reduce(&outcome->effects[i].after, &hearing->habits);
        }
    }
    return hearing;
}

static bool is_at_or_below(const char *path, const char *top)
{
    size_t size = strlen(top);
    return strncmp(path, top, size) == 0 && (path[size] == '\0' || path[size] == '/');
}

static bool was_removed(const struct history *history, const char *path)
{
    ARRAY_EACH (event, &history->events) {
        const struct outcome *outcome = &event->operation.outcome;
        for (size_t i = 0; event->kind == EVENT_OPERATION && i < outcome->effect_count; i++) {
            const struct effect *effect = &outcome->effects[i];
            if ((effect->kind == EFFECT_REMOVE || effect->kind == EFFECT_MOVE) &&
                is_at_or_below(path, effect->path))
                return true;
        }
    }
    return false;
}

/* Whether two nodes wrote it, and the second without having seen what the first left. */
static bool was_written_apart(const struct history *history, const char *path)
{
    const struct entry *left = NULL;
    size_t writer = NO_NODE;
    ARRAY_EACH (event, &history->events) {
        const struct outcome *outcome = &event->operation.outcome;
        for (size_t i = 0; event->kind == EVENT_OPERATION && i < outcome->effect_count; i++) {
            const struct effect *effect = &outcome->effects[i];
            if (effect->kind != EFFECT_WRITE || strcmp(effect->path, path) != 0)
                continue;
            if (left && writer != event->node && !entry_same_content(left, &effect->before))
                return true;
            left = &effect->after;
            writer = event->node;
        }
    }
    return false;
}

static bool has_loss(const struct history *history, const char *path)
{
    (void)path;
    ARRAY_EACH (event, &history->events) {
        if (event->kind == EVENT_ACTION && action_loses_data(event->action))
            return true;
    }
    return false;
}

/* A failure stays one. But if the run did what the trait is about, at the path of the first fault,
 * the detail says so. */
static struct check_result with_trait(const struct hearing *hearing, enum tool_trait trait,
                                      struct check_result result)
{
    static bool (*const applies[TOOL_TRAIT_COUNT])(const struct history *, const char *) = {
        [TOOL_NEVER_DELETES] = was_removed,
        [TOOL_NEWEST_WINS] = was_written_apart,
        [TOOL_STOPS_AFTER_LOSS] = has_loss,
    };
    if (result.verdict == VERDICT_FAIL && tool_has_trait(&hearing->habits, trait) &&
        applies[trait](&hearing->history, result.suspect.path ? result.suspect.path : ""))
        result.detail = arena_printf(hearing->judge.arena, DOCUMENTED " (%s): %s",
                                     tool_trait_names[trait], result.detail);
    return result;
}

static struct check_result converged(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    const struct history_event *last = NULL;
    ARRAY_EACH (event, &judge->history->events) {
        last = event->kind == EVENT_CONVERGE ? event : last;
        if (event->kind == EVENT_CONVERGE && event->ok && event->text)
            return with_trait(hearing, TOOL_STOPS_AFTER_LOSS,
                              (struct check_result){VERDICT_FAIL, event->text,
                                                    check_converged(&hearing->judge).suspect});
    }
    if (last && !last->ok)
        return (struct check_result){.verdict = VERDICT_UNKNOWN,
                                     .detail = "it was still at work, and might have got there"};
    return with_trait(hearing, TOOL_NEVER_DELETES, check_converged(&hearing->judge));
}

static struct check_result no_lost_write(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    return with_trait(hearing, TOOL_NEWEST_WINS, check_no_lost_write(&hearing->judge));
}

static struct check_result no_resurrection(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    return with_trait(hearing, TOOL_NEVER_DELETES, check_no_resurrection(&hearing->judge));
}

static struct check_result no_interference(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    struct check_result result = check_no_interference(&hearing->judge);
    if (result.verdict != VERDICT_PASS)
        return with_trait(hearing, TOOL_NEVER_DELETES, result);
    const struct capture *final = history_last_capture(judge->history, CAPTURE_FINAL);
    size_t count = 0;
    for (size_t node = 0; node < final->node_count; node++) {
        ARRAY_EACH (copy, &final->nodes[node].conflicts)
            count += entry_has_content(&copy->entry);
    }
    result.detail = show_count(judge, count, "conflict copy", "conflict copies");
    return result;
}

#define NEEDS_DATABASE(title)                                                                      \
    {                                                                                              \
        title, "skipped: it needs the database of the protocol folder", .needs_database = true     \
    }

const struct check tool_checks[TOOL_CHECK_COUNT] = {
    {"converged", "whenever the tool has come to rest, nodes that reach one another are equal",
     .needs_final = true, .run = converged},
    NEEDS_DATABASE("local-consistency"),
    NEEDS_DATABASE("tree"),
    NEEDS_DATABASE("version-vectors"),
    {"no-lost-write", "what no one knowingly overwrote or deleted is in a file or a conflict copy",
     .needs_final = true, .run = no_lost_write},
    {"no-resurrection", "what was deleted or overwritten stays so, unless its path was contested",
     .needs_final = true, .run = no_resurrection},
    {"no-interference", "every file was written by someone, and is where uncontested steps left it",
     .needs_final = true, .run = no_interference},
    NEEDS_DATABASE("gc-safe"),
    NEEDS_DATABASE("gc-complete"),
    NEEDS_DATABASE("no-livelock"),
    {"progress", "the tool comes to rest in time, and no node exits unasked",
     .run = check_progress},
};
