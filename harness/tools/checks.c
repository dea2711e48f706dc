#include "harness/tools/checks.h"

#include "harness/folder/audit/audit.h"
#include "harness/folder/replicas.h"
#include "harness/tools/cluster/record.h"
#include "harness/tools/traits.h"

/* The run as the folder's own checks are to see it. */
struct hearing {
    struct tool_habits habits;
    struct history history;
    struct judge judge;
};

static void overlook_mode(struct file_entry *entry, const struct tool_habits *habits)
{
    entry->mode = tool_carried_mode(habits, entry->mode);
}

void capture_overlook(struct capture *capture, const struct tool_habits *habits)
{
    for (size_t node = 0; node < capture->node_count; node++) {
        ARRAY_EACH (listed, &capture->nodes[node].folder) {
            overlook_mode(&listed->entry, habits);
            for (size_t earlier = 0; earlier < node; earlier++) {
                const struct file_entry *other =
                    listing_find(&capture->nodes[earlier].folder, listed->path);
                if (other && entry_same_content(other, &listed->entry) &&
                    tool_times_match(habits, other->mtime_ns, listed->entry.mtime_ns)) {
                    listed->entry.mtime_ns = other->mtime_ns;
                    break;
                }
            }
        }
    }
}

static void *copy_of(const void *items, size_t count, size_t item_size, struct arena *arena)
{
    return memory_copy(&arena->allocator, items, count * item_size);
}

/* Conflict copies count as content that is kept. When a tool makes one is its own affair. */
static struct capture *capture_as_carried(const struct capture *capture,
                                          const struct tool_habits *habits, struct arena *arena)
{
    struct capture *copy = copy_of(capture, 1, sizeof *capture, arena);
    copy->nodes = copy_of(capture->nodes, capture->node_count, sizeof *capture->nodes, arena);
    for (struct node_image *image = copy->nodes; image < copy->nodes + copy->node_count; image++) {
        image->folder.items =
            copy_of(image->folder.items, image->folder.count, sizeof(struct listed), arena);
        image->own = image->conflicts;
        image->conflicts = (struct listing){0};
    }
    capture_overlook(copy, habits);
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
            overlook_mode(&outcome->effects[i].before, &hearing->habits);
            overlook_mode(&outcome->effects[i].after, &hearing->habits);
        }
    }
    return hearing;
}

static struct check_result with_trait(const struct hearing *hearing, struct check_result result)
{
    enum tool_trait trait = result.verdict == VERDICT_FAIL
                                ? trait_behind(&result, &hearing->history, &hearing->habits)
                                : TOOL_TRAIT_COUNT;
    if (trait != TOOL_TRAIT_COUNT)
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
            return (struct check_result){VERDICT_FAIL, event->text,
                                         check_converged(&hearing->judge).suspect};
    }
    if (last && !last->ok)
        return (struct check_result){.verdict = VERDICT_UNKNOWN,
                                     .detail = "it was still at work, and might have got there"};
    return with_trait(hearing, check_converged(&hearing->judge));
}

static struct check_result no_lost_write(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    struct hearing of_losses = *hearing; /* keeping too much loses nothing */
    of_losses.habits.traits &= ~(UINT32_C(1) << TOOL_NEVER_DELETES);
    return with_trait(&of_losses, check_no_lost_write(&hearing->judge));
}

static struct check_result no_resurrection(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    return with_trait(hearing, check_no_resurrection(&hearing->judge));
}

static struct check_result no_interference(struct judge *judge)
{
    struct hearing *hearing = hearing_of(judge);
    struct check_result result = check_no_interference(&hearing->judge);
    if (result.verdict != VERDICT_PASS)
        return with_trait(hearing, result);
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
