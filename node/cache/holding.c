#include "node/cache/holding.h"

#include "base/array.h"
#include "node/cache/rows.h"
#include "node/core/planted.h"

/* A line on its way down. */
struct line_transfer {
    struct cache_errand errand;
    struct list link;
    struct cache_line *line;
    struct buffer content;
};

static struct store *store_of(const struct cache_tier *self)
{
    return self->node.env->store;
}

void holding_unlist(struct cache_tier *self)
{
    struct store *store = store_of(self);
    if (!self->is_listed)
        return;
    for (struct store_walk walk = {.store = store, .table = ROWS_LISTED}; store_next(&walk);)
        store->remove(store, ROWS_LISTED, walk.key);
    self->is_listed = false;
}

void holding_list(struct cache_tier *self)
{
    struct store *store = store_of(self);
    LIST_EACH (line, &self->lines.all, struct cache_line, link) {
        if (!line->is_held || !line->is_known || line->is_pending)
            continue;
        /* These rows have no checksums, so one that is listed already is compared. */
        struct bytes state = buffer_bytes(&line->state), listed;
        if (!self->is_listed || !store->get(store, ROWS_LISTED, line->key, &listed) ||
            bytes_compare(listed, state) != 0)
            store->put(store, ROWS_LISTED, line->key, state);
    }
    rows_note_most_keys(store, self->most_held);
    self->is_listed = true;
}

void holding_admit(struct cache_tier *self, struct cache_line *line)
{
    line->is_held = true;
    if (++self->lines.held_count <= self->most_held)
        return;
    self->most_held = self->lines.held_count;
    /* A policy that overfills the cache must not get away with it through a kill. */
    if (self->most_held > self->policy.capacity)
        rows_note_most_keys(store_of(self), self->most_held);
}

static void let_go(struct cache_tier *self, struct cache_line *line)
{
    self->lines.leaving_count -= line->is_leaving;
    self->lines.held_count--;
    line->is_held = line->is_leaving = false;
    cache_lines_release(&self->lines, line);
}

void holding_drop(struct cache_tier *self, struct cache_line *line)
{
    ranking_remove(line);
    let_go(self, line);
}

void holding_save(struct cache_tier *self, struct cache_line *line)
{
    struct store *store = store_of(self);
    struct bytes state = buffer_bytes(&line->state);
    bool is_pending = line->is_in_doubt || state_has_any(state, IN_PLUS | IN_MINUS);
    if (is_pending && !(PLANTED("cache-delete-not-saved") && !state_has_any(state, IN_CONTENT)))
        store->put(store, ROWS_STATES, line->key, state);
    else if (line->is_pending)
        store->remove(store, ROWS_STATES, line->key);
    self->lines.pending_count = self->lines.pending_count + is_pending - line->is_pending;
    line->is_pending = is_pending;
}

static struct cache_job *first_wanting_room(const struct cache_tier *self)
{
    return LIST_FIRST(&self->wanting_room, struct cache_job, room_link);
}

static void transferred(struct cache_node *node, struct cache_errand *errand,
                        const struct cache_response *response)
{
    struct cache_tier *self = cache_tier_of(node);
    struct line_transfer *transfer = CONTAINER_OF(errand, struct line_transfer, errand);
    struct cache_line *line = transfer->line;
    if (line->is_pending && response->outcome != CACHE__OUTCOME__SUCCESS) {
        errand_start(node, errand, errand->peer->member);
        return;
    }
    holding_unlist(self);
    list_append(&self->spare_transfers, &transfer->link);
    line->state.size = 0;
    buffer_append(&line->state, transfer->content.data, transfer->content.size);
    line->is_busy = line->is_in_doubt = false;
    holding_save(self, line);
    jobs_wake(&self->jobs, jobs_first(line));
    jobs_wake(&self->jobs, first_wanting_room(self));
    if (line->is_leaving)
        let_go(self, line);
    else if (line->state.size == 0)
        holding_drop(self, line);
}

static void send_down(struct cache_tier *self, struct cache_line *line, enum cache_verb verb)
{
    struct cache_node *node = &self->node;
    struct line_transfer *transfer = LIST_FIRST(&self->spare_transfers, struct line_transfer, link);
    if (!transfer) {
        transfer = NEW(node->allocator, struct line_transfer);
        transfer->content.allocator = node->allocator;
    }
    list_append(&self->transfers, &transfer->link);
    transfer->line = line;
    line->is_busy = true;
    state_keep_sets(&transfer->content, buffer_bytes(&line->state), IN_CONTENT);
    transfer->errand = (struct cache_errand){
        .request.binding = {verb, 1, {line->key}, buffer_bytes(&transfer->content)},
        .is_async = node->options[CACHE_FRAMES] == FRAMES_ASYNC,
        .is_expendable = verb == VERB_DEMOTE,
        .answered = transferred};
    errand_start(node, &transfer->errand, hierarchy_next(&node->hierarchy, node->me, line->key));
}

void holding_write_back(struct cache_tier *self, struct cache_line *line)
{
    if (line->is_busy)
        return;
    self->write_back_count++;
    send_down(self, line, VERB_STORE);
}

static int compare_keys(const void *a, const void *b)
{
    return bytes_compare((*(struct cache_line *const *)a)->key,
                         (*(struct cache_line *const *)b)->key);
}

/* From memory, so that a change whose row is damaged still gets to safety. */
void holding_write_all_back(struct cache_tier *self)
{
    ARRAY(struct cache_line *) pending = {0};
    LIST_EACH (line, &self->lines.all, struct cache_line, link) {
        if (line->is_pending)
            *ARRAY_ADD(self->node.allocator, &pending) = line;
    }
    array_sort(pending.items, pending.count, sizeof *pending.items, compare_keys);
    ARRAY_EACH (line, &pending)
        holding_write_back(self, *line);
    ARRAY_FREE(self->node.allocator, &pending);
}

static bool can_demote(const struct cache_tier *self, const struct cache_line *line)
{
    if (!self->policy.type->demotes || !line->is_known)
        return false;
    size_t below = hierarchy_next(&self->node.hierarchy, self->node.me, line->key);
    return self->node.hierarchy.tiers[below].role == ROLE_CACHE &&
           self->node.frames.by_member[below]->connection;
}

static void evict(struct cache_tier *self, struct cache_line *line)
{
    node_count_event(&self->node);
    self->eviction_count++;
    line->is_leaving = true;
    self->lines.leaving_count++;
    if (line->is_pending) {
        holding_write_back(self, line);
    } else if (can_demote(self, line)) {
        self->demotion_count++;
        send_down(self, line, VERB_DEMOTE);
    } else {
        let_go(self, line);
    }
}

bool holding_make_room(struct cache_tier *self, struct cache_job *job, size_t new_count)
{
    struct policy *policy = &self->policy;
    if (!list_linked(&job->room_link))
        list_append(&self->wanting_room, &job->room_link);
    if (first_wanting_room(self) != job)
        return false;
    for (size_t count = policy->type->space(policy, new_count - PLANTED("cache-overfilled"));
         count > 0; count--)
        evict(self, policy->type->purge(policy, &job->visit));
    return self->lines.leaving_count == 0;
}

void holding_leave_queue(struct cache_tier *self, struct cache_job *job)
{
    if (!list_linked(&job->room_link))
        return;
    list_remove(&job->room_link);
    jobs_wake(&self->jobs, first_wanting_room(self));
}

/* The node below may hold this content already, or the content from before. Without its plus, the
 * state is right over both, since a later change then removes what it replaces. */
static void hold_again(struct cache_tier *self, struct bytes key, struct bytes state)
{
    struct cache_line *line = cache_lines_get(&self->lines, key);
    state_keep_sets(&line->state, state, IN_CONTENT | IN_MINUS);
    line->is_known = line->is_pending = line->is_in_doubt = true;
    if (PLANTED("cache-doubt-forgotten")) {
        state_keep_sets(&line->state, state, IN_ANY);
        line->is_in_doubt = false;
    }
    self->lines.pending_count++;
    /* The topology may have changed since. */
    if (!self->writes_back || self->lines.held_count >= self->policy.capacity) {
        line->is_held = true;
        self->lines.held_count++;
        evict(self, line);
        return;
    }
    struct binding binding = {VERB_STORE, 1, {line->key}, {0}};
    struct policy_visit visit = {.binding = &binding, .lines = {line}, .source = self->node.me};
    self->policy.type->update(&self->policy, &visit);
    holding_admit(self, line);
    self->policy.type->close(&self->policy, &visit, true);
}

bool holding_load(struct cache_tier *self, struct error *error)
{
    self->is_listed = true;
    holding_unlist(self);
    for (struct store_walk walk = {.store = store_of(self), .table = ROWS_STATES};
         store_next(&walk);) {
        if (!rows_check_state(&walk, error))
            return false;
        hold_again(self, walk.key, walk.value);
    }
    return true;
}

void holding_free(struct cache_tier *self)
{
    list_splice(&self->transfers, &self->spare_transfers);
    LIST_EACH (transfer, &self->transfers, struct line_transfer, link) {
        buffer_free(&transfer->content);
        memory_free(self->node.allocator, transfer);
    }
}

size_t holding_backlog(const struct cache_tier *self)
{
    size_t count = 0;
    LIST_EACH (transfer, &self->transfers, struct line_transfer, link)
        count += transfer->errand.peer->connection != 0;
    return count;
}
