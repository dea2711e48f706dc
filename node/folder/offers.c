#include "node/folder/offers.h"

#include "node/folder/merge.h"
#include "node/folder/state.h"

enum offer_state {
    OFFER_HELD,      /* its record is the peer's, as far as we know */
    OFFER_TO_ASK,    /* it stands for a record that will be asked for */
    OFFER_ASKED,     /* ... and has been */
    OFFER_CONCLUDED, /* it is out of the table, and freed at the end of the round */
};

struct offer {
    struct record record;
    struct table_link by_id;
    struct list link;
    uint64_t serial;
    enum offer_state state;
    struct fetch fetch;
    struct retry retry;
    bool is_news, asked_for_parent, is_in_chain;
};

static struct offer *find(const struct offers *offers, struct dot id)
{
    TABLE_EACH (offer, &offers->by_id, dot_hash(id), struct offer, by_id) {
        if (dot_equal(offer->record.id, id))
            return offer;
    }
    return NULL;
}

static struct offer *create(struct folder *folder, struct offers *offers, struct dot id)
{
    struct offer *offer = NEW(folder->allocator, struct offer);
    offer->record.id = id;
    offer->serial = ++offers->last_serial;
    offer->state = OFFER_TO_ASK;
    table_insert(&offers->by_id, &offer->by_id, dot_hash(id));
    list_append(&offers->by_age, &offer->link);
    return offer;
}

static void set_state(struct offers *offers, struct offer *offer, enum offer_state state)
{
    offers->credit += offer->state == OFFER_HELD;
    offer->state = state;
    offer->asked_for_parent = false;
}

static void conclude(struct folder *folder, struct offers *offers, struct offer *offer,
                     bool abandon)
{
    fetch_stop(folder, &offer->fetch, abandon);
    set_state(offers, offer, OFFER_CONCLUDED);
    record_free(folder->allocator, &offer->record);
    table_remove(&offers->by_id, &offer->by_id);
}

static void free_concluded(struct folder *folder, struct offers *offers)
{
    LIST_EACH (offer, &offers->by_age, struct offer, link) {
        if (offer->state == OFFER_CONCLUDED) {
            list_remove(&offer->link);
            memory_free(folder->allocator, offer);
        }
    }
}

static void ask(struct folder *folder, struct offers *offers, struct offer *offer)
{
    *ARRAY_ADD(folder->allocator, &offers->unsent_wants) = offer->record.id;
    offer->state = OFFER_ASKED;
}

/* The peer has moved on from what it offered, so its present record is what we need. The offer
 * keeps its age, since a summary that came after it must wait for that record instead. */
static void ask_again(struct folder *folder, struct offers *offers, struct offer *offer)
{
    set_state(offers, offer, OFFER_TO_ASK);
    if (offer->retry.delay_ns == 0)
        ask(folder, offers, offer);
    retry_later(folder, &offer->retry, MILLISECOND, 5 * SECOND);
}

void offers_add(struct folder *folder, struct peer *peer, struct record *record, bool is_news)
{
    struct offers *offers = &peer->inflow.offers;
    struct offer *offer = find(offers, record->id);
    if (!offer)
        offer = create(folder, offers, record->id);
    set_state(offers, offer, OFFER_HELD);
    record_free(folder->allocator, &offer->record);
    offer->record = *record;
    offer->is_news = is_news;
}

void offers_withdraw(struct folder *folder, struct peer *peer, struct dot id)
{
    struct offer *offer = find(&peer->inflow.offers, id);
    if (!offer)
        return;
    /* A summary is about to tell us that we know its versions, so we must act as if we did. */
    if (offer->record.version_count > 0)
        merge_collected(folder, &offer->record);
    conclude(folder, &peer->inflow.offers, offer, true);
}

static enum fetch_result fetch_contents(struct folder *folder, struct peer *peer,
                                        struct offer *offer, const struct item *item)
{
    for (size_t i = 0; i < offer->record.version_count; i++) {
        const struct version *version = &offer->record.versions[i];
        if (version->content.size == 0 || !merge_would_take(folder, item, version->dot))
            continue;
        /* One at a time: while this one is being fetched, the earlier ones are only looked up. */
        if (!content_equal(&offer->fetch.content, &version->content) &&
            chunks_claim(&folder->chunks, &version->content))
            continue;
        enum fetch_result result = fetch_advance(folder, peer, &offer->fetch, &version->content);
        offer->is_news = true;
        if (result != FETCH_DONE)
            return result;
    }
    return FETCH_DONE;
}

/* Merges the offer together with those of the directories above it that we lack, if all have come.
 * They can only go together, since they may form a cycle. */
static void merge_with_parents(struct folder *folder, struct peer *peer, struct offer *offer,
                               const struct item *item)
{
    struct offers *offers = &peer->inflow.offers;
    ARRAY(struct arrival) chain = {0};
    bool needs_parent =
        !item || stamp_compare(offer->record.place_stamp, item->record.place_stamp) > 0;
    bool is_complete = true;
    for (struct offer *at = offer; is_complete && !at->is_in_chain;) {
        at->is_in_chain = true;
        *ARRAY_ADD(folder->allocator, &chain) = (struct arrival){&at->record, at->is_news};
        if (!needs_parent || catalog_find(&folder->catalog, at->record.parent))
            break;
        struct offer *parent = find(offers, at->record.parent);
        if (!parent && at->asked_for_parent) {
            ask_again(folder, offers, at);
        } else if (!parent) {
            ask(folder, offers, create(folder, offers, at->record.parent));
            at->asked_for_parent = true;
        }
        is_complete =
            parent && parent->state == OFFER_HELD && parent->record.type == FILE_DIRECTORY;
        at = parent;
    }
    if (is_complete)
        merge_arrivals(folder, peer, chain.items, chain.count);
    ARRAY_EACH (arrival, &chain) {
        struct offer *member = CONTAINER_OF(arrival->record, struct offer, record);
        member->is_in_chain = false;
        if (is_complete)
            conclude(folder, offers, member, true);
    }
    ARRAY_FREE(folder->allocator, &chain);
}

static void advance(struct folder *folder, struct peer *peer, struct offer *offer)
{
    struct offers *offers = &peer->inflow.offers;
    struct item *item = catalog_find(&folder->catalog, offer->record.id);
    /* A user who has just deleted it had not seen this. Let the survey record that first. */
    if (item && item->entry && entry_is_lost(item->entry))
        return;
    enum fetch_result result = fetch_contents(folder, peer, offer, item);
    if (result == FETCH_REFUSED)
        ask_again(folder, offers, offer);
    else if (result == FETCH_DONE)
        merge_with_parents(folder, peer, offer, item);
}

void offers_work(struct folder *folder, struct peer *peer)
{
    struct offers *offers = &peer->inflow.offers;
    LIST_EACH (offer, &offers->by_age, struct offer, link) {
        if (offer->state == OFFER_HELD)
            advance(folder, peer, offer);
        else if (offer->state == OFFER_TO_ASK && folder_is_due(folder, offer->retry.due_ns))
            ask(folder, offers, offer);
    }
    free_concluded(folder, offers);
}

void offers_init(struct offers *offers, struct allocator *allocator)
{
    *offers = (struct offers){.by_id.allocator = allocator};
    list_init(&offers->by_age);
}

void offers_clear(struct folder *folder, struct peer *peer)
{
    struct offers *offers = &peer->inflow.offers;
    LIST_EACH (offer, &offers->by_age, struct offer, link) {
        if (offer->state != OFFER_CONCLUDED)
            conclude(folder, offers, offer, false);
    }
    free_concluded(folder, offers);
    table_free(&offers->by_id);
    ARRAY_FREE(folder->allocator, &offers->unsent_wants);
    offers_init(offers, folder->allocator);
}

bool offers_have(const struct offers *offers, struct dot id)
{
    return find(offers, id) != NULL;
}

bool offers_are_done_through(const struct offers *offers, uint64_t serial)
{
    const struct offer *oldest = LIST_FIRST(&offers->by_age, struct offer, link);
    return !oldest || oldest->serial > serial;
}
