#include "node/cache/cache_role.h"

#include "node/cache/holding.h"
#include "node/cache/worker.h"
#include "node/core/status.h"

static void each_buffer(struct cache_tier *self, bool frees)
{
    struct buffer *buffers[] = {&self->effect,    &self->output,     &self->states[0],
                                &self->states[1], &self->scratch[0], &self->scratch[1]};
    for (size_t i = 0; i < COUNT_OF(buffers); i++) {
        buffers[i]->allocator = self->node.allocator;
        if (frees)
            buffer_free(buffers[i]);
    }
}

static bool open_cache(struct cache_node *node, struct error *error)
{
    struct cache_tier *self = cache_tier_of(node);
    self->writes_back = node->options[CACHE_WRITE] != WRITE_THROUGH;
    each_buffer(self, false);
    cache_lines_init(&self->lines, node->allocator);
    policy_init(&self->policy, &node->hierarchy, node->me, &self->lines);
    jobs_init(&self->jobs, &self->lines);
    list_init(&self->wanting_room);
    list_init(&self->transfers);
    list_init(&self->spare_transfers);
    return holding_load(self, error);
}

static void close_cache(struct cache_node *node)
{
    struct cache_tier *self = cache_tier_of(node);
    holding_free(self);
    jobs_free(&self->jobs);
    policy_free(&self->policy);
    cache_lines_free(&self->lines);
    each_buffer(self, true);
}

static void listen_to(struct cache_node *node, const struct cache_request *request,
                      struct return_address address)
{
    struct cache_job *job = jobs_add(&cache_tier_of(node)->jobs, request);
    job->address = address;
    job->visit.source = address.peer->member;
    job->deadline_ns = node->now_ns + node->timeout_ns;
    node_count_event(node);
}

static bool has_change(const struct cache_tier *self)
{
    LIST_EACH (job, &self->jobs.all, struct cache_job, link) {
        if (binding_changes(&job->request.binding))
            return true;
    }
    return false;
}

/* The store is needed only to keep a change, to forget one that was written back, and to take back
 * the list of lines. */
static bool is_light(struct cache_node *node, const struct binding *binding)
{
    struct cache_tier *self = cache_tier_of(node);
    if (self->is_listed || (binding && binding_changes(binding) && self->writes_back))
        return false;
    if (!self->writes_back)
        return self->lines.pending_count == 0;
    return list_empty(&self->transfers) && !has_change(self);
}

static bool obey(struct cache_node *node, const Control__Request *request, struct error *error)
{
    struct cache_tier *self = cache_tier_of(node);
    if (request->command_case == CONTROL__REQUEST__COMMAND_SETTLE) {
        holding_list(self);
        return true;
    }
    if (request->command_case != CONTROL__REQUEST__COMMAND_COLLECT)
        return error_set(error, "it is a cache, and requests start at an actor");
    holding_write_all_back(self);
    return true;
}

static int64_t work(struct cache_node *node)
{
    struct cache_tier *self = cache_tier_of(node);
    for (;;) {
        for (struct cache_job *job; (job = jobs_next(&self->jobs));)
            worker_advance(self, job);
        struct cache_job *oldest = jobs_oldest(&self->jobs);
        if (!oldest || oldest->deadline_ns > node->now_ns)
            return oldest ? oldest->deadline_ns : NEVER;
        worker_give_up(self, oldest);
    }
}

static void describe(struct cache_node *node, Control__Status *status, struct arena *arena)
{
    const struct cache_tier *self = cache_tier_of(node);
    status->backlog = self->jobs.count + holding_backlog(self);
    status_count(status, "hits", self->hit_count, arena);
    status_count(status, "misses", self->miss_count, arena);
    status_count(status, "keys", self->lines.held_count, arena);
    status_count(status, "pending", self->lines.pending_count, arena);
    status_count(status, "evictions", self->eviction_count, arena);
    status_count(status, "write_backs", self->write_back_count, arena);
    status_count(status, "demotions", self->demotion_count, arena);
}

static uint64_t hash_line(const struct cache_line *line)
{
    const bool flags[] = {line->is_known,    line->is_held, line->is_pending,
                          line->is_in_doubt, line->is_busy, line->is_leaving};
    return hash_bytes(hash_bytes(line->by_key.hash, flags, sizeof flags), line->state.data,
                      line->state.size);
}

static uint64_t hash_job(uint64_t hash, const struct cache_job *job)
{
    const struct policy_visit *visit = &job->visit;
    const uint64_t numbers[] = {job->stage,
                                job->outcome,
                                visit->is_hit,
                                visit->is_kept_below,
                                visit->is_unwanted,
                                visit->for_below.life,
                                visit->for_below.clock,
                                (uint64_t)job->deadline_ns};
    hash = return_address_hash(cache_request_hash(hash, &job->request), job->address);
    hash = hash_bytes(hash_bytes(hash, numbers, sizeof numbers), &visit->note, sizeof visit->note);
    return hash_bytes(hash, job->why.data, job->why.size);
}

static uint64_t fingerprint(struct cache_node *node)
{
    const struct cache_tier *self = cache_tier_of(node);
    uint64_t hash = policy_fingerprint(&self->policy) + (self->most_held > self->policy.capacity);
    /* A sum, since the order in which lines were made tells nothing. */
    LIST_EACH (line, &self->lines.all, struct cache_line, link)
        hash += hash_line(line);
    LIST_EACH (job, &self->jobs.all, struct cache_job, link)
        hash = hash_job(hash, job);
    LIST_EACH (job, &self->wanting_room, struct cache_job, room_link)
        hash = cache_request_hash(hash, &job->request);
    return hash;
}

const struct node_role cache_role = {
    .size = sizeof(struct cache_tier),
    .open = open_cache,
    .close = close_cache,
    .serve = listen_to,
    .is_light = is_light,
    .command = obey,
    .work = work,
    .describe = describe,
    .fingerprint = fingerprint,
};
