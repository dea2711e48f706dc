#include "node/folder/pull.h"

#include <string.h>

#include "base/text.h"
#include "node/core/planted.h"
#include "node/folder/codec.h"
#include "node/folder/merge.h"
#include "node/folder/plausible.h"
#include "node/folder/state.h"

enum {
    CREDIT_BATCH = SERVE_WINDOW_RECORDS / 8,
    /* The window, and room for the parents that we ask for besides. */
    MAX_OFFERS = 64 * SERVE_WINDOW_RECORDS,
    MAX_OPEN_ORDERS = 4 * MAX_OFFERS,
    MAX_SUMMARIES = 256, /* that wait, and cannot be folded */
};

struct summary {
    struct list link;
    uint64_t after_offer;
    struct vector knowledge, horizon, inventory;
    uint64_t clock, horizon_clock;
    struct vector *reports; /* for each member; NULL if there are none */
    bool repairs, is_last;
};

static bool is_manual(const struct folder *folder)
{
    return folder_option(folder, FOLDER_SYNC) == SYNC_MANUAL;
}

static void free_summary(struct folder *folder, struct summary *summary)
{
    list_remove(&summary->link);
    vector_free(&summary->knowledge);
    vector_free(&summary->horizon);
    vector_free(&summary->inventory);
    for (size_t member = 0; summary->reports && member < folder->config->member_count; member++)
        vector_free(&summary->reports[member]);
    memory_free(folder->allocator, summary->reports);
    memory_free(folder->allocator, summary);
}

/* Behind a long transfer, summaries fold into one. The first is left alone, or it might never take
 * effect; so is an inventory, which holds only for the knowledge that came with it. */
static struct summary *next_summary(struct folder *folder, struct inflow *inflow)
{
    struct list *summaries = &inflow->summaries;
    if (summaries->next != summaries->previous) {
        struct summary *last = CONTAINER_OF(summaries->previous, struct summary, link);
        if (!last->repairs)
            return last;
    }
    struct summary *summary = NEW(folder->allocator, struct summary);
    summary->knowledge.allocator = folder->allocator;
    summary->horizon = summary->inventory = summary->knowledge;
    list_append(summaries, &summary->link);
    return summary;
}

static struct vector *pending_report(struct folder *folder, struct summary *summary, size_t member)
{
    if (!summary->reports)
        summary->reports =
            memory_new(folder->allocator, folder->config->member_count * sizeof *summary->reports);
    summary->reports[member].allocator = folder->allocator;
    return &summary->reports[member];
}

static bool receive_summary(struct folder *folder, struct peer *peer,
                            const Folder__Summary *message, struct error *error)
{
    if (list_count(&peer->inflow.summaries) >= MAX_SUMMARIES)
        return error_set(error, "it sent more summaries than it may");
    struct summary *summary = next_summary(folder, &peer->inflow);
    summary->after_offer = PLANTED("vectors-merged-early") ? 0 : peer->inflow.offers.last_serial;
    summary->clock = MAX(summary->clock, message->clock);
    summary->horizon_clock = message->horizon_clock;
    summary->repairs = message->repairs;
    summary->is_last = message->last;
    peer->inflow.is_mid_batch = false;

    struct vector vector = {.allocator = folder->allocator};
    bool valid = CODEC_GET_VECTOR(&summary->horizon, message, horizon) &&
                 CODEC_GET_VECTOR(&summary->inventory, message, inventory) &&
                 CODEC_GET_VECTOR(&vector, message, knowledge) &&
                 plausible_vector(folder, &vector) && plausible_vector(folder, &summary->horizon) &&
                 plausible_clock(message->clock) && plausible_clock(message->horizon_clock);
    vector_merge(&summary->knowledge, &vector);
    vector_merge(&peer->outflow.known, &vector);
    for (size_t i = 0; valid && i < message->n_reports; i++) {
        size_t member = folder_find_member(folder, message->reports[i]->member);
        valid = CODEC_GET_VECTOR(&vector, message->reports[i], knowledge);
        if (valid && member < folder->config->member_count)
            vector_merge(pending_report(folder, summary, member), &vector);
    }
    vector_free(&vector);
    return valid || error_set(error, "it sent a malformed summary");
}

static bool receive_record(struct folder *folder, struct peer *peer, const Folder__Record *message,
                           struct error *error)
{
    struct record record;
    bool ok = codec_decode_record(folder->allocator, message, false, &record, error) &&
              (plausible_record(folder, &record) ||
               error_set(error, "it sent a record of changes that were never made"));
    if (ok &&
        (message->data.len > SERVE_INLINE_BYTES || peer->inflow.offers.by_id.count > MAX_OFFERS ||
         peer->orders.open_count > MAX_OPEN_ORDERS))
        ok = error_set(error, "it sent more than it may");
    if (!ok) {
        record_free(folder->allocator, &record);
        return false;
    }
    uint64_t chunks_before = folder->chunks.count;
    chunks_put(&folder->chunks, message_bytes(message->data));
    offers_add(folder, peer, &record, folder->chunks.count > chunks_before);
    return true;
}

bool pull_receive(struct folder *folder, struct peer *peer, const Folder__Frame *frame,
                  struct error *error)
{
    if (!frame->n_records && !frame->n_absent_records && !frame->n_chunks && !frame->summary)
        return true;
    if (!peer->config->pull)
        return error_set(error, "it sent records, but no edge leads from it");
    peer->inflow.is_mid_batch |= frame->more;
    for (size_t i = 0; i < frame->n_records; i++) {
        if (!receive_record(folder, peer, frame->records[i], error))
            return false;
    }
    for (size_t i = 0; i + 1 < frame->n_absent_records; i += 2)
        offers_withdraw(folder, peer,
                        (struct dot){frame->absent_records[i], frame->absent_records[i + 1]});
    for (size_t i = 0; i < frame->n_chunks; i++) {
        if (!fetch_receive(folder, peer, frame->chunks[i], error))
            return false;
    }
    return !frame->summary || receive_summary(folder, peer, frame->summary, error);
}

static void apply_summary(struct folder *folder, struct peer *peer, const struct summary *summary)
{
    struct catalog *catalog = &folder->catalog;
    struct inflow *inflow = &peer->inflow;
    catalog->clock = MAX(catalog->clock, summary->clock);
    vector_merge(&inflow->knowledge, &summary->knowledge);
    catalog->change_count += vector_merge(&catalog->knowledge, &summary->knowledge);
    if (summary->repairs) {
        vector_merge(&catalog->horizon, &summary->horizon);
        catalog->horizon_clock = MAX(catalog->horizon_clock, summary->horizon_clock);
        catalog->change_count++;
        if (!PLANTED("no-repair"))
            merge_repair(folder, &inflow->knowledge, &summary->inventory);
    }
    /* We now hold all that the peer had when it said so, and all that those it speaks for had. */
    collect_note_report(folder, peer->member, &summary->knowledge);
    for (size_t member = 0; summary->reports && member < folder->config->member_count; member++)
        collect_note_report(folder, member, &summary->reports[member]);
    inflow->is_caught_up = true;
    if (summary->is_last)
        inflow->is_syncing = inflow->has_asked = false;
}

void pull_work(struct folder *folder)
{
    preview_work(folder);
    for (size_t i = 0; i < folder->config->peer_count; i++)
        offers_work(folder, &folder->peers[i]);
    fetch_end_round(folder);
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        struct peer *peer = &folder->peers[i];
        LIST_EACH (summary, &peer->inflow.summaries, struct summary, link) {
            /* After the last one, nothing may be left to ask for. */
            if (!offers_are_done_through(&peer->inflow.offers,
                                         summary->is_last ? UINT64_MAX : summary->after_offer))
                break;
            apply_summary(folder, peer, summary);
            free_summary(folder, summary);
        }
    }
}

static bool wants_to_ask(const struct folder *folder, const struct peer *peer)
{
    return peer->link && peer->config->pull && !peer->inflow.has_asked &&
           (!is_manual(folder) || peer->inflow.is_syncing);
}

static Folder__Pull *compose_pull(struct folder *folder, struct inflow *inflow, struct arena *arena)
{
    const struct core_config *config = folder->config;
    Folder__Pull *pull = arena_new(arena, 1, sizeof *pull);
    folder__pull__init(pull);
    CODEC_SET_VECTOR(pull, knowledge, &folder->catalog.knowledge);
    pull->sources = arena_new(arena, config->peer_count, sizeof *pull->sources);
    for (size_t i = 0; !is_manual(folder) && i < config->peer_count; i++) {
        if (config->peers[i].pull)
            pull->sources[pull->n_sources++] = (char *)config->peers[i].name;
    }
    pull->once = is_manual(folder);
    pull->only = message_field(buffer_bytes(&inflow->only));
    pull->limit = inflow->limit;
    inflow->has_asked = true;
    return pull;
}

bool pull_compose(struct folder *folder, struct peer *peer, Folder__Frame *frame,
                  struct arena *arena)
{
    struct offers *offers = &peer->inflow.offers;
    /* Changes made while we were down are concurrent with all that we are about to hear. */
    if (wants_to_ask(folder, peer) && !folder->survey.is_first_scan) {
        frame->pull = compose_pull(folder, &peer->inflow, arena);
        offers->credit = 0;
    }
    if (offers->credit >= CREDIT_BATCH) {
        frame->credit = offers->credit;
        offers->credit = 0;
    }
    frame->wanted_records = (uint64_t *)offers->unsent_wants.items;
    frame->n_wanted_records = 2 * offers->unsent_wants.count;
    offers->unsent_wants.count = 0;
    frame->wanted_chunks = message_field(buffer_bytes(&peer->orders.unsent_keys));
    peer->orders.unsent_keys.size = 0;
    return frame->pull || frame->credit || frame->n_wanted_records || frame->wanted_chunks.len;
}

bool pull_command(struct folder *folder, const Control__Sync *sync, struct error *error)
{
    if (!is_manual(folder))
        return error_set(error, "a sync step needs the option sync: manual");
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        struct peer *peer = &folder->peers[i];
        if (strcmp(peer->config->name, sync->from) != 0 || !peer->config->pull)
            continue;
        if (!peer->link)
            return error_set(error, "not connected to %s", sync->from);
        if (peer->inflow.is_syncing)
            return error_set(error, "already syncing from %s", sync->from);
        peer->inflow.is_syncing = true;
        peer->inflow.limit = sync->limit;
        peer->inflow.only.size = 0;
        buffer_append(&peer->inflow.only, sync->only.data, sync->only.len);
        return true;
    }
    return error_set(error, "no edge leads here from %s",
                     text_is_printable(sync->from) ? sync->from : "a node of that name");
}

bool pull_may_change(const struct folder *folder, const struct item *item)
{
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        const struct inflow *inflow = &folder->peers[i].inflow;
        if (inflow->is_mid_batch || offers_have(&inflow->offers, item->record.id))
            return true;
        LIST_EACH (summary, &inflow->summaries, struct summary, link) {
            if (summary->repairs)
                return true;
        }
    }
    return false;
}

bool pull_is_caught_up(const struct folder *folder)
{
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        const struct peer *peer = &folder->peers[i];
        bool is_current = is_manual(folder) ? !peer->inflow.is_syncing : peer->inflow.is_caught_up;
        if (peer->config->pull && (!is_current || peer->inflow.offers.by_id.count > 0))
            return false;
    }
    return true;
}

void pull_describe(const struct folder *folder, Control__Status *status)
{
    status->backlog += folder->preview.peer != NULL;
    for (size_t i = 0; i < folder->config->peer_count; i++) {
        const struct peer *peer = &folder->peers[i];
        status->backlog +=
            peer->inflow.offers.by_id.count + peer->inflow.is_syncing + peer->inflow.is_mid_batch;
        status->sending |= wants_to_ask(folder, peer);
    }
}

void pull_init(struct folder *folder, struct peer *peer)
{
    peer->inflow = (struct inflow){.knowledge.allocator = folder->allocator,
                                   .only.allocator = folder->allocator};
    offers_init(&peer->inflow.offers, folder->allocator);
    list_init(&peer->inflow.summaries);
}

void pull_disconnected(struct folder *folder, struct peer *peer)
{
    if (folder->preview.peer == peer)
        preview_drop(folder, true);
    offers_clear(folder, peer);
    fetch_disconnected(folder, peer);
    LIST_EACH (summary, &peer->inflow.summaries, struct summary, link)
        free_summary(folder, summary);
    vector_free(&peer->inflow.knowledge);
    buffer_free(&peer->inflow.only);
    pull_init(folder, peer);
}
