/* `gc-safe` and `gc-complete`: nothing goes that is still needed, and nothing stays that is not. */
#include "harness/chunk/checks.h"

#include <inttypes.h>

#include "harness/chunk/inquiry.h"
#include "node/chunk/options.h"

/* Safe */

/* Real processes are read one after another, so a replica on the move can be missed. */
static bool is_one_instant(const struct capture *capture)
{
    for (size_t node = 1; node < capture->node_count; node++) {
        if (capture->nodes[node].time_ns != capture->nodes[0].time_ns)
            return false;
    }
    return true;
}

static bool is_surely_gone(struct inquiry *inquiry, struct checkpoint *checkpoint,
                           const struct held_chunk *chunk)
{
    if (chunk->is_recoverable)
        return false;
    if (checkpoint == inquiry->final || is_one_instant(checkpoint->capture))
        return true;
    const struct held_chunk *later =
        holdings_chunk(inquiry_holdings(inquiry, checkpoint + 1), chunk->record->handle);
    return later && held_chunk_is_live(later) && !later->is_recoverable;
}

static void check_nothing_gone(struct inquiry *inquiry, struct checkpoint *checkpoint,
                               struct findings *findings)
{
    const struct holdings *now = inquiry_holdings(inquiry, checkpoint);
    struct arena *arena = inquiry->arena;
    ARRAY_EACH (chunk, &now->chunks) {
        if (held_chunk_is_live(chunk) && is_surely_gone(inquiry, checkpoint, chunk) &&
            !inquiry_excuses(inquiry, checkpoint, chunk->record->handle))
            FOUND_AT(findings, arena, (held_chunk_path(chunk), NULL, NULL),
                     "%s has no current replica left, though the file is not deleted",
                     held_chunk_show(chunk, arena));
    }
    ARRAY_EACH (group, &now->groups) {
        for (size_t i = 0; i < group->record->n_handles; i++) {
            if (!group->blocks[i])
                FOUND(findings, arena, "block %zu of group %" PRIx64 " went before the group", i,
                      group->record->id);
        }
    }
}

/* By enough copies, or by a group of which every block is there, even a retired one. */
static bool is_protected(const struct holdings *holdings, const struct held_chunk *chunk)
{
    size_t copies = chunk_copies_alone(holdings->setup->options, chunk->record->was_grouped);
    if (chunk->current_count >= MIN(copies, holdings->server_count))
        return true;
    ARRAY_EACH (each, &chunk->groups) {
        const struct held_group *group = *each;
        size_t present = 0;
        for (size_t i = 0; i < group->record->n_handles; i++)
            present += group->blocks[i] && group->blocks[i]->current_count;
        if (group->record->is_formed && present == group->record->n_handles)
            return true;
    }
    return false;
}

/* Only a destruction takes protection from a chunk that does not change. */
static void check_protection_kept(const struct holdings *before, const struct holdings *now,
                                  struct findings *findings, struct arena *arena)
{
    ARRAY_EACH (chunk, &now->chunks) {
        const struct held_chunk *earlier = holdings_chunk(before, chunk->record->handle);
        if (earlier && held_chunk_is_live(chunk) && chunk->is_recoverable &&
            !held_chunk_is_blank(chunk) && !chunk->record->is_open && !earlier->record->is_open &&
            earlier->record->version == chunk->record->version && is_protected(before, earlier) &&
            !is_protected(now, chunk))
            FOUND_AT(findings, arena, (held_chunk_path(chunk), NULL, NULL),
                     "%s was protected, and was left with %zu cop%s and no whole group",
                     held_chunk_show(chunk, arena), chunk->current_count,
                     chunk->current_count == 1 ? "y" : "ies");
    }
}

/* Whether the master may still have been counting on destroyed replicas, between the two. */
static bool is_in_aftermath(const struct inquiry *inquiry, const struct checkpoint *from,
                            const struct checkpoint *to)
{
    size_t last = SIZE_MAX;
    ARRAY_EACH (destruction, &inquiry->destructions)
        last = destruction->after <= to ? destruction->after->event : last;
    for (size_t i = last; i < from->event; i++) {
        const struct history_event *event = &inquiry->history->events.items[i];
        if (event->kind == EVENT_CONVERGE && event->ok)
            return false;
    }
    return last != SIZE_MAX;
}

/* Damage takes protection too: when it is done, and while the master counts on the replica. */
static bool is_under_damage(const struct inquiry *inquiry, const struct checkpoint *from,
                            const struct checkpoint *to)
{
    for (size_t i = from->event; i < to->event; i++) {
        if (event_is_corruption(&inquiry->history->events.items[i]))
            return true;
    }
    for (size_t node = 0; node < from->capture->node_count; node++) {
        const Chunk__Facts *facts = holdings_facts(from->capture, node);
        for (size_t i = 0; i < facts->n_replicas; i++) {
            if (facts->replicas[i]->is_unreadable && !facts->replicas[i]->replica->is_damaged)
                return true;
        }
    }
    return false;
}

struct check_result chunk_check_gc_safe(struct judge *judge)
{
    struct inquiry *inquiry = inquiry_of(judge);
    struct findings findings = {0};
    struct checkpoint *before = NULL;
    size_t count = 0;
    for (struct checkpoint *now = inquiry->checkpoints.items;
         now <= inquiry->final && !findings.count; now++, count++) {
        check_nothing_gone(inquiry, now, &findings);
        if (!is_one_instant(now->capture))
            continue;
        if (before && !is_in_aftermath(inquiry, before, now) &&
            !is_under_damage(inquiry, before, now))
            check_protection_kept(inquiry_holdings(inquiry, before), inquiry_holdings(inquiry, now),
                                  &findings, judge->arena);
        before = now;
    }
    return findings_result(&findings, judge, "%s", show_count(judge, count, "state", "states"));
}

/* Complete */

/* A retired group stays for a member that cannot have its own copies. */
static bool is_still_needed(const struct holdings *final, const struct held_group *group)
{
    for (size_t i = 0; i < group->record->n_handles; i++) {
        const struct held_chunk *member = group->blocks[i];
        if (member && held_chunk_is_live(member) &&
            member->current_count < held_chunk_copies(final, member))
            return true;
    }
    return false;
}

static void find_idle_records(const struct holdings *final, struct findings *findings,
                              struct arena *arena)
{
    ARRAY_EACH (file, &final->files) {
        if (file->record->state == CHUNK__FILE__STATE__DRAFT)
            FOUND(findings, arena, "the master keeps a draft of %s's",
                  show_path(arena, file->record->owner));
        else if (file->record->state != CHUNK__FILE__STATE__LIVE)
            FOUND_AT(findings, arena, (file->path[0] ? file->path : NULL, NULL, NULL),
                     "the master keeps a tombstone of %s",
                     file->path[0] ? show_path(arena, file->path) : "a draft");
    }
    ARRAY_EACH (group, &final->groups) {
        if (group->record->is_retired && !is_still_needed(final, group))
            FOUND(findings, arena, "group %" PRIx64 " is retired, and no member needs it",
                  group->record->id);
        else if (!group->record->is_retired && !group->record->is_formed &&
                 !holdings_has_full_server(final))
            FOUND(findings, arena, "group %" PRIx64 " was never formed", group->record->id);
    }
}

/* While a group lacks a copy of any block, the others keep what they have. Whether it may lack one
 * is for `redundancy` to say. */
static bool awaits_group(const struct holdings *final, const struct held_chunk *chunk)
{
    ARRAY_EACH (each, &chunk->groups) {
        const struct held_group *group = *each;
        for (size_t i = 0; !group->record->is_retired && i < group->record->n_handles; i++) {
            const struct held_chunk *block = group->blocks[i];
            if (!group->record->is_formed ||
                (block && block->current_count < held_chunk_copies(final, block)))
                return true;
        }
    }
    return false;
}

static void find_idle_chunks(const struct holdings *final, struct findings *findings,
                             struct arena *arena)
{
    ARRAY_EACH (chunk, &final->chunks) {
        size_t wanted = held_chunk_is_blank(chunk) ? 0 : held_chunk_copies(final, chunk);
        if (!chunk->file && chunk->groups.count == 0)
            FOUND(findings, arena, "the master keeps %s, which no group needs",
                  held_chunk_show(chunk, arena));
        else if ((held_chunk_is_live(chunk) || held_chunk_is_grouped(chunk)) &&
                 chunk->current_count > wanted && !awaits_group(final, chunk))
            FOUND_AT(findings, arena, (held_chunk_path(chunk), NULL, NULL),
                     "%s has %zu copies, and needs %zu", held_chunk_show(chunk, arena),
                     chunk->current_count, wanted);
    }
}

static void find_idle_storage(const struct holdings *final, struct findings *findings,
                              struct arena *arena)
{
    const char *const *names = final->setup->names;
    ARRAY_EACH (orphan, &final->orphans)
        FOUND_AT(findings, arena, (NULL, names[orphan->node], NULL),
                 "%s keeps an orphan, a replica of the unknown chunk %" PRIx64, names[orphan->node],
                 orphan->content->replica->handle);
    for (size_t node = 0; node < final->setup->node_count; node++) {
        uint64_t count = holdings_facts(final->capture, node)->stray_pieces;
        if (count)
            FOUND_AT(findings, arena, (NULL, names[node], NULL),
                     "%s keeps %" PRIu64 " piece%s of no replica", names[node], count,
                     count == 1 ? "" : "s");
    }
}

struct check_result chunk_check_gc_complete(struct judge *judge)
{
    const struct holdings *final = inquiry_final(judge);
    struct findings findings = {0};
    find_idle_records(final, &findings, judge->arena);
    find_idle_chunks(final, &findings, judge->arena);
    find_idle_storage(final, &findings, judge->arena);
    return findings_result(&findings, judge, "%s", "nothing is left to collect");
}
