#include "harness/cache/actor/feeder.h"

#include "harness/cache/notes.h"
#include "harness/run/census.h"

/* After this long without a word, the node is asked whether it still knows the run. */
#define PROBE_AFTER_NS SECOND
#define MOST_FEED_BYTES MIB

enum {
    BATCHES_AHEAD = 3,
    /* A kill leaves the batches ahead open, and what is open can excuse a wrong answer. So a batch
     * is a small share of the requests so far, and only a long run gets large ones. */
    LEAST_BATCH = 4,
    REQUESTS_PER_BATCHED = 32,
    MOST_USUAL_BATCH = 4096,
};

/* Steps follow each other, so the costs of this one come on top of the last that was reported. */
static uint64_t last_cost(const struct history *history)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const Cache__Record *record = NULL;
    for (size_t i = history->events.count;
         i-- > 0 && (!record || record->what_case != CACHE__RECORD__WHAT_REPORT);)
        record = cache_record_of(&history->events.items[i], &arena);
    uint64_t cost =
        record && record->what_case == CACHE__RECORD__WHAT_REPORT ? record->report->cost : 0;
    arena_clear(&arena);
    return cost;
}

bool feeder_open(struct feeder *feeder, struct runner *runner, size_t node,
                 const struct actor_plan *plan, struct arena *arena, struct error *error)
{
    uint64_t seed = runner->settings.seed;
    int64_t now_ns = runner_now_ns(runner);
    *feeder = (struct feeder){.runner = runner,
                              .node = node,
                              .plan = plan,
                              .writer.arena = arena,
                              .random = random_seeded(seed, runner_new_stream(runner)),
                              .seen_count = runner->history.events.count,
                              .cost = last_cost(&runner->history),
                              .heard_ns = now_ns,
                              .reported_ns = now_ns,
                              .answered_ns = now_ns};
    if (plan->program.requests.count == 0) {
        feeder->writer.value_bytes = (uint32_t)plan->value_bytes;
        feeder->writer.first_value = random_next(&feeder->random);
    }
    return source_open(&feeder->source, plan, random_seeded(seed, runner_new_stream(runner)), arena,
                       error);
}

void feeder_lose_run(struct feeder *feeder)
{
    if (!feeder->run)
        return;
    Cache__Record record = CACHE__RECORD__INIT;
    record.what_case = CACHE__RECORD__WHAT_LOST_RUN;
    record.lost_run = feeder->run;
    feeder->run = 0;
    cache_note(feeder->runner, feeder->node, &record);
}

static void take_report(struct feeder *feeder, const Cache__Report *report)
{
    feeder->heard_ns = feeder->reported_ns = runner_now_ns(feeder->runner);
    feeder->reported_count += report->n_results;
    feeder->total_reported += report->n_results;
    feeder->cost = MAX(feeder->cost, report->cost);
    for (size_t i = 0; i < report->n_results; i++) {
        uint32_t outcome = report->results[i] & RESULT_OUTCOME_MASK;
        if (outcome > CACHE__OUTCOME__REFUSED) {
            feeder->tallies[TALLY_FAILED]++;
            continue;
        }
        bool is_hit = trail_has_hit(report->results[i] >> RESULT_TRAIL_SHIFT);
        feeder->tallies[is_hit ? TALLY_HITS : TALLY_MISSES]++;
        feeder->tallies[TALLY_REFUSED] += outcome == CACHE__OUTCOME__REFUSED;
        feeder->answered_ns = feeder->heard_ns;
    }
    if (report->is_last)
        feeder->run = 0;
}

static void read_history(struct feeder *feeder)
{
    const struct history *history = &feeder->runner->history;
    struct arena arena;
    arena_init(&arena, NULL);
    for (; feeder->seen_count < history->events.count; feeder->seen_count++) {
        const struct history_event *event = &history->events.items[feeder->seen_count];
        /* Only a node's own events have its time. */
        if (event->kind != EVENT_OWN || event->node != feeder->node || !event->own.steady_ns)
            continue;
        const Cache__Record *record = cache_record_of(event, &arena);
        if (record && record->what_case == CACHE__RECORD__WHAT_REPORT &&
            record->report->run == feeder->run)
            take_report(feeder, record->report);
        arena_clear(&arena);
    }
}

static uint64_t batch_size(const struct feeder *feeder)
{
    if (feeder->plan->batch)
        return feeder->plan->batch;
    return MIN(MAX(feeder->total_fed / REQUESTS_PER_BATCHED, LEAST_BATCH), MOST_USUAL_BATCH);
}

/* Gives the node what the writer has, and empties that. */
static bool give(struct feeder *feeder, Cache__Feed *feed, struct error *error)
{
    Cache__Script script = script_written(&feeder->writer);
    feed->script = &script;
    feed->run = feeder->run;
    feed->ends = feeder->is_drained;
    feed->pending = (uint32_t)feeder->plan->pending;
    /* What a performer did cannot be told from its script, so it reports each answer at once. */
    feed->report_after = feeder->plan->kind == ACTOR_PERFORMER ? 1 : (uint32_t)batch_size(feeder);
    feed->cost = feeder->cost;
    Cache__Record record = CACHE__RECORD__INIT;
    Cache__Command command = CACHE__COMMAND__INIT;
    record.what_case = CACHE__RECORD__WHAT_FEED;
    command.what_case = CACHE__COMMAND__WHAT_FEED;
    record.feed = command.feed = feed;
    if (feed->begins || script.operations.len)
        cache_note(feeder->runner, feeder->node, &record);
    feeder->fed_count += script.operations.len;
    feeder->total_fed += script.operations.len;

    bool was_taken = false;
    bool ok = cache_command(feeder->runner, feeder->node, &command, &was_taken, error);
    feed->script = NULL;
    script_restart(&feeder->writer);
    feeder->heard_ns = runner_now_ns(feeder->runner);
    read_history(feeder);
    if (!was_taken)
        feeder_lose_run(feeder);
    return ok;
}

static bool feed_batch(struct feeder *feeder, bool begins, struct error *error)
{
    const struct actor_plan *plan = feeder->plan;
    struct script_writer *writer = &feeder->writer;
    Cache__Feed feed = CACHE__FEED__INIT;
    feed.begins = begins;
    bool is_whole = plan->kind == ACTOR_PERFORMER;
    uint64_t size = batch_size(feeder);
    while (!feeder->is_drained &&
           (is_whole || (writer->operations.size < size && writer->text.size < MOST_FEED_BYTES))) {
        struct binding binding;
        feeder->is_drained = !source_next(&feeder->source, &binding, error);
        if (!feeder->is_drained)
            script_add(writer, &binding);
    }
    if (is_whole) {
        feed.program = plan->program.instructions.items;
        feed.n_program = plan->program.instructions.count;
    }
    return !feeder->source.has_failed && give(feeder, &feed, error);
}

static bool begin_run(struct feeder *feeder, struct error *error)
{
    /* A halted node would lose a batch at each try. */
    if (!census_node(feeder->runner, feeder->node, error))
        return false;
    if (!census_working(feeder->runner, feeder->node))
        return true;
    feeder->run = random_next(&feeder->random) | 1;
    feeder->fed_count = feeder->reported_count = 0;
    return feed_batch(feeder, true, error);
}

static bool has_room(const struct feeder *feeder)
{
    return feeder->fed_count - feeder->reported_count <
           (BATCHES_AHEAD - 1) * batch_size(feeder) + feeder->plan->pending;
}

bool feeder_work(struct feeder *feeder, struct error *error)
{
    read_history(feeder);
    int64_t now_ns = runner_now_ns(feeder->runner);
    enum node_state state = runner_node_state(feeder->runner, feeder->node);
    if (state == NODE_DOWN)
        feeder_lose_run(feeder);
    if (state != NODE_RUNNING || !feeder->run)
        feeder->reported_ns = now_ns;
    if (state != NODE_RUNNING)
        return true;
    if (!feeder->run && !feeder->is_drained && !begin_run(feeder, error))
        return false;
    while (feeder->run && !feeder->is_drained && has_room(feeder)) {
        if (!feed_batch(feeder, false, error))
            return false;
    }
    return !feeder->run || now_ns - feeder->heard_ns < PROBE_AFTER_NS ||
           give(feeder, &(Cache__Feed)CACHE__FEED__INIT, error);
}

bool feeder_stop(struct feeder *feeder, struct error *error)
{
    feeder->is_drained = true;
    if (!feeder->run || feeder->has_stopped ||
        runner_node_state(feeder->runner, feeder->node) != NODE_RUNNING)
        return true;
    Cache__Feed feed = CACHE__FEED__INIT;
    feed.stops = feeder->has_stopped = true;
    return give(feeder, &feed, error);
}
