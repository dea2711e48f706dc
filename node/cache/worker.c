#include "node/cache/worker.h"

#include "node/cache/holding.h"
#include "node/cache/interpretation.h"
#include "node/cache/rows.h"

enum {
    TRAIL_HIT = 1,
    TRAIL_MISS = 2,
};

static size_t key_count(const struct cache_job *job)
{
    return job->request.binding.key_count;
}

static void read_states(const struct cache_job *job, struct bytes *states)
{
    for (size_t i = 0; i < key_count(job); i++)
        states[i] = buffer_bytes(&job->visit.lines[i]->state);
}

static void learn(struct cache_line *line, struct bytes content)
{
    state_keep_sets(&line->state, content, IN_CONTENT);
    line->is_known = true;
}

static void set_outcome(struct cache_job *job, Cache__Outcome outcome, struct bytes why)
{
    job->outcome = outcome;
    job->why.size = 0;
    buffer_append(&job->why, why.data, why.size);
}

static bool is_answered(const struct cache_job *job)
{
    return job->outcome == CACHE__OUTCOME__SUCCESS || job->outcome == CACHE__OUTCOME__REFUSED;
}

static struct cache_response respond(struct cache_tier *self, const struct cache_job *job)
{
    const struct binding *binding = &job->request.binding;
    const struct cache_operation *operation = &cache_operations[binding->verb];
    struct cache_response response = {.outcome = job->outcome, .output = buffer_bytes(&job->why)};
    if (job->stage != STAGE_NEW)
        response.trail = job->trail_below << 2 | (job->visit.is_hit ? TRAIL_HIT : TRAIL_MISS);
    struct bytes states[CACHE_MAX_KEYS];
    read_states(job, states);
    if (job->outcome == CACHE__OUTCOME__SUCCESS && operation->output)
        response.output = operation->output(&self->output, binding, states);

    response.has_states = is_answered(job) && binding_is_demand(binding) &&
                          self->node.hierarchy.tiers[job->visit.source].role == ROLE_CACHE;
    for (size_t i = 0; i < key_count(job); i++)
        response.has_states &= job->visit.lines[i]->is_known;
    for (size_t i = 0; response.has_states && i < key_count(job); i++) {
        state_keep_sets(&self->states[i], states[i], IN_CONTENT);
        response.states[i] = buffer_bytes(&self->states[i]);
    }
    return response;
}

/* A line stays only while it is the truth about a key that exists, or has pending changes. */
static bool should_drop(const struct cache_job *job, const struct cache_line *line)
{
    if (job->stage == STAGE_NEW || !line->is_held || line->is_pending || line->is_busy)
        return false;
    return !line->is_known || line->state.size == 0 || job->visit.is_unwanted;
}

static void finish(struct cache_tier *self, struct cache_job *job)
{
    struct cache_response response = respond(self, job);
    response.is_kept = job->visit.is_kept_below;
    for (size_t i = 0; i < key_count(job); i++) {
        if (should_drop(job, job->visit.lines[i]))
            holding_drop(self, job->visit.lines[i]);
        response.is_kept |= job->visit.lines[i]->is_held && response.has_states;
    }
    if (job->stage != STAGE_NEW)
        self->policy.type->close(&self->policy, &job->visit,
                                 job->outcome == CACHE__OUTCOME__SUCCESS);
    frames_return(&self->node, job->address, &response);
    holding_leave_queue(self, job);
    jobs_done(&self->jobs, job);
}

void worker_give_up(struct cache_tier *self, struct cache_job *job)
{
    Cache__Outcome outcome = CACHE__OUTCOME__FAILED;
    if (list_linked(&job->errand.link))
        outcome = errand_withdraw(&job->errand);
    else if (job->is_passed_on && job->stage >= STAGE_ASKED)
        outcome = CACHE__OUTCOME__UNKNOWN;
    holding_unlist(self);
    set_outcome(job, outcome, self->node.timeout_text);
    job->visit.is_unwanted = false;
    finish(self, job);
}

static bool keeps_change(const struct cache_tier *self, const struct cache_job *job)
{
    /* The first copy may have missed, and then its receipt is further down. */
    if (self->node.options[CACHE_WRITE] == WRITE_BACK_ON_HIT)
        return job->visit.is_hit && !job->request.is_repeat;
    return self->writes_back && key_count(job) <= self->policy.capacity;
}

static void begin(struct cache_tier *self, struct cache_job *job)
{
    const struct binding *binding = &job->request.binding;
    job->stage = STAGE_BEGUN;
    job->visit.is_hit = true;
    for (size_t i = 0; i < key_count(job); i++) {
        struct cache_line *line = job->visit.lines[i];
        line->is_known = line->is_held;
        job->visit.is_hit &= line->is_held;
    }
    if (binding_is_demand(binding))
        ++*(job->visit.is_hit ? &self->hit_count : &self->miss_count);
    if (binding->verb == VERB_DEMOTE && !job->visit.is_hit)
        learn(job->visit.lines[0], binding->value);
    job->is_passed_on = binding_changes(binding) && !keeps_change(self, job);
    self->policy.type->update(&self->policy, &job->visit);
}

static void answered(struct cache_node *node, struct cache_errand *errand,
                     const struct cache_response *response)
{
    struct cache_job *job = CONTAINER_OF(errand, struct cache_job, errand);
    struct cache_tier *self = cache_tier_of(node);
    job->trail_below = response->trail;
    job->visit.is_kept_below = response->is_kept;
    set_outcome(job, response->outcome, response->output);
    if (!job->is_passed_on && is_answered(job) && !response->has_states)
        set_outcome(job, CACHE__OUTCOME__FAILED, bytes_of_text("a fetch brought nothing"));
    /* It asked for just the lines that it did not know. */
    for (size_t i = 0, asked = 0; is_answered(job) && i < key_count(job); i++) {
        if (response->has_states && !job->visit.lines[i]->is_known)
            learn(job->visit.lines[i], response->states[asked++]);
    }
    if (job->is_passed_on && job->request.binding.verb == VERB_STORE && is_answered(job))
        learn(job->visit.lines[0], job->request.binding.value);
    jobs_wake(&self->jobs, job);
}

static void ask(struct cache_tier *self, struct cache_job *job, const struct cache_request *request,
                size_t below)
{
    job->errand.request = *request;
    job->errand.request.hint = job->visit.for_below;
    /* No cache above keeps what is written back. */
    if (!binding_is_demand(&job->request.binding))
        job->errand.request.hint = (struct policy_hint){0};
    job->errand.is_async = self->node.options[CACHE_FRAMES] == FRAMES_ASYNC;
    job->errand.answered = answered;
    job->stage = STAGE_ASKED;
    errand_start(&self->node, &job->errand, below);
}

/* Changes to the same keys that are pending here go first. */
static void pass_on(struct cache_tier *self, struct cache_job *job, size_t below)
{
    for (size_t i = 0; i < key_count(job); i++) {
        if (job->visit.lines[i]->is_pending) {
            holding_write_back(self, job->visit.lines[i]);
            return;
        }
    }
    for (size_t i = 0; i < key_count(job); i++)
        job->visit.lines[i]->is_known = false;
    ask(self, job, &job->request, below);
}

/* Turns to the node below, if the job needs that. True if it must now wait. */
static bool sync_below(struct cache_tier *self, struct cache_job *job)
{
    struct cache_request fetch = {.binding.verb = VERB_FETCH};
    for (size_t i = 0; i < key_count(job); i++) {
        if (!job->visit.lines[i]->is_known)
            fetch.binding.keys[fetch.binding.key_count++] = job->request.binding.keys[i];
    }
    if (!job->is_passed_on && fetch.binding.key_count == 0 && key_count(job) == 1)
        return false;
    size_t below = self->policy.type->where(&self->policy, &job->visit, true);
    if (below == NOWHERE) {
        set_outcome(job, CACHE__OUTCOME__FAILED, bytes_of_text(KEYS_APART_TEXT));
        return false;
    }
    if (job->is_passed_on)
        pass_on(self, job, below);
    else if (fetch.binding.key_count)
        ask(self, job, &fetch, below);
    return job->is_passed_on || fetch.binding.key_count;
}

static void decide(struct cache_tier *self, struct cache_job *job)
{
    const struct binding *binding = &job->request.binding;
    job->stage = STAGE_DECIDED;
    if (!job->is_passed_on && job->outcome == CACHE__OUTCOME__SUCCESS) {
        struct bytes states[CACHE_MAX_KEYS];
        read_states(job, states);
        const char *refusal = cache_operations[binding->verb].guard(binding, states);
        if (refusal)
            set_outcome(job, CACHE__OUTCOME__REFUSED, bytes_of_text(refusal));
    }
    if (job->outcome == CACHE__OUTCOME__SUCCESS)
        job->visit.is_unwanted =
            self->policy.type->where(&self->policy, &job->visit, false) != self->node.me;
}

static bool is_applied_here(const struct cache_job *job)
{
    return binding_changes(&job->request.binding) && !job->is_passed_on;
}

static bool needs_admission(const struct cache_tier *self, const struct cache_job *job,
                            const struct cache_line *line)
{
    if (line->is_held || !line->is_known || key_count(job) > self->policy.capacity)
        return false;
    return is_applied_here(job) || (!job->visit.is_unwanted && line->state.size > 0);
}

static void integrate_effect(struct cache_tier *self, struct cache_job *job)
{
    struct bytes states[CACHE_MAX_KEYS];
    read_states(job, states);
    binding_effect(&self->effect, &job->request.binding, states);
    for (size_t i = 0; i < key_count(job); i++) {
        struct cache_line *line = job->visit.lines[i];
        interpretation_integrate(&line->state, ROLE_CACHE, line->key, buffer_bytes(&self->effect),
                                 self->scratch);
        holding_save(self, line);
    }
    rows_keep_receipt(self->node.env->store, &job->request);
}

/* False while it waits for room. */
static bool apply(struct cache_tier *self, struct cache_job *job)
{
    size_t new_count = 0;
    for (size_t i = 0; i < key_count(job); i++)
        new_count += needs_admission(self, job, job->visit.lines[i]);
    if (new_count && !holding_make_room(self, job, new_count))
        return false;
    for (size_t i = 0; new_count && i < key_count(job); i++) {
        if (needs_admission(self, job, job->visit.lines[i]))
            holding_admit(self, job->visit.lines[i]);
    }
    node_count_event(&self->node);
    if (is_applied_here(job))
        integrate_effect(self, job);
    return true;
}

static bool was_applied_before(struct cache_tier *self, struct cache_job *job)
{
    struct cache_response earlier;
    if (!self->writes_back || !rows_recall(self->node.env->store, &job->request, &earlier))
        return false;
    set_outcome(job, earlier.outcome, earlier.output);
    return true;
}

void worker_advance(struct cache_tier *self, struct cache_job *job)
{
    if (list_linked(&job->errand.link))
        return;
    for (size_t i = 0; i < key_count(job); i++) {
        if (job->visit.lines[i]->is_busy)
            return;
    }
    holding_unlist(self);
    if (job->stage == STAGE_NEW) {
        begin(self, job);
        if (was_applied_before(self, job)) {
            finish(self, job);
            return;
        }
    }
    if (job->stage == STAGE_BEGUN && sync_below(self, job))
        return;
    if (job->stage != STAGE_DECIDED)
        decide(self, job);
    if (job->outcome != CACHE__OUTCOME__SUCCESS || apply(self, job))
        finish(self, job);
}
