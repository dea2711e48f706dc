#include "node/cache/actor/player.h"

#include "node/cache/actor/performer.h"
#include "node/cache/actor/script.h"
#include "node/core/planted.h"
#include "proto/message.h"

/* No answer waits longer than this for its report. */
#define REPORT_WITHIN_NS (250 * MILLISECOND)

struct queued_feed {
    struct list link;
    struct arena arena;
    const Cache__Feed *feed;
    struct script_reader reader;
};

struct actor_run {
    struct list link;
    uint64_t id;
    struct list feeds;
    struct performer performer; /* if it has a feed */
    bool is_fully_fed;
    size_t most_pending, pending_count, report_after;
    uint64_t sent_count, first_cost;

    /* The next report. */
    ARRAY(int32_t) numbers;
    ARRAY(uint32_t) results;
    ARRAY(uint64_t) outputs;
    ARRAY(int64_t) ends_ns;
    ARRAY(uint64_t) durations_ns;
    int64_t last_number, last_end_ns;
};

static void free_feed(struct actor_node *actor, struct queued_feed *feed)
{
    list_remove(&feed->link);
    buffer_free(&feed->reader.value);
    arena_clear(&feed->arena);
    memory_free(actor->node.allocator, feed);
}

static void drop_feeds(struct actor_node *actor, struct actor_run *run)
{
    run->performer = (struct performer){0};
    LIST_EACH (feed, &run->feeds, struct queued_feed, link)
        free_feed(actor, feed);
}

static void free_run(struct actor_node *actor, struct actor_run *run)
{
    struct allocator *allocator = actor->node.allocator;
    drop_feeds(actor, run);
    list_remove(&run->link);
    ARRAY_FREE(allocator, &run->numbers);
    ARRAY_FREE(allocator, &run->results);
    ARRAY_FREE(allocator, &run->outputs);
    ARRAY_FREE(allocator, &run->ends_ns);
    ARRAY_FREE(allocator, &run->durations_ns);
    memory_free(allocator, run);
}

void player_free(struct actor_node *actor)
{
    LIST_EACH (run, &actor->runs, struct actor_run, link)
        free_run(actor, run);
}

static struct actor_run *begin_run(struct actor_node *actor, const Cache__Feed *feed)
{
    struct actor_run *run = NEW(actor->node.allocator, struct actor_run);
    run->id = feed->run;
    run->most_pending = MAX(feed->pending, 1);

    run->first_cost = actor->node.cost = MAX(actor->node.cost, feed->cost);
    list_init(&run->feeds);
    list_append(&actor->runs, &run->link);
    return run;
}

static struct actor_run *find_run(struct actor_node *actor, uint64_t id)
{
    LIST_EACH (run, &actor->runs, struct actor_run, link) {
        if (run->id == id)
            return run;
    }
    return NULL;
}

/* Takes over the feed, if it succeeds. */
static bool add_feed(struct actor_node *actor, struct queued_feed *queued, struct error *error)
{
    const Cache__Feed *feed = queued->feed;
    struct performer performer = {0};
    if (!script_is_valid(feed->script) || feed->pending > ACTOR_MOST_PENDING ||
        (feed->n_program && (!feed->begins || !feed->ends || feed->pending > 1 ||
                             !performer_init(&performer, feed, &queued->arena))))
        return error_set(error, "the feed is malformed");
    struct actor_run *run = find_run(actor, feed->run);
    if (feed->begins && (run || list_count(&actor->runs) == ACTOR_MOST_RUNS))
        return error_set(error, "it cannot begin another run");
    if (!feed->begins && !run)
        return error_set(error, "it knows no such run");
    if (feed->begins) {
        run = begin_run(actor, feed);
        run->performer = performer;
    }
    if (feed->stops)
        drop_feeds(actor, run);
    run->report_after = MAX(feed->report_after, 1);
    run->is_fully_fed |= feed->ends || feed->stops;
    queued->reader.script = feed->script;
    if (feed->script->operations.len || feed->n_program)
        list_append(&run->feeds, &queued->link);
    else
        free_feed(actor, queued);
    return true;
}

bool player_feed(struct actor_node *actor, struct bytes packed, struct error *error)
{
    struct queued_feed *queued = NEW(actor->node.allocator, struct queued_feed);
    arena_init(&queued->arena, actor->node.allocator);
    queued->reader.value.allocator = actor->node.allocator;
    const Cache__Command *command =
        message_unpack(&cache__command__descriptor, packed, &queued->arena);
    if (command && command->what_case == CACHE__COMMAND__WHAT_FEED)
        queued->feed = command->feed;
    if (queued->feed ? add_feed(actor, queued, error)
                     : error_set(error, "an actor does not know that command"))
        return true;
    free_feed(actor, queued);
    return false;
}

static void ended(struct actor_node *actor, const struct open_request *request,
                  const struct cache_response *response)
{
    struct allocator *allocator = actor->node.allocator;
    struct actor_run *run = request->run;
    int64_t end_ns = actor_stamp_ns(actor);
    bool succeeded = response->outcome == CACHE__OUTCOME__SUCCESS;
    bool has_output = succeeded && cache_operations[request->errand.request.binding.verb].output;
    uint64_t output = has_output ? cache_value_identity(response->output) : 0;
    run->pending_count--;
    if (PLANTED("cache-failure-unreported") && response->outcome == CACHE__OUTCOME__FAILED)
        return;
    if (has_output)
        *ARRAY_ADD(allocator, &run->outputs) = output;
    *ARRAY_ADD(allocator, &run->numbers) = (int32_t)((int64_t)request->number - run->last_number);
    *ARRAY_ADD(allocator, &run->results) = (uint32_t)response->outcome |
                                           (has_output ? RESULT_HAS_OUTPUT : 0U) |
                                           response->trail << RESULT_TRAIL_SHIFT;
    *ARRAY_ADD(allocator, &run->ends_ns) = end_ns - run->last_end_ns;
    *ARRAY_ADD(allocator, &run->durations_ns) = (uint64_t)(end_ns - request->began_ns);
    run->last_number = (int64_t)request->number;
    run->last_end_ns = end_ns;
    run->performer.has_succeeded = succeeded;
    run->performer.last_output = output;
}

static void start(struct actor_node *actor, struct actor_run *run, const struct binding *binding,
                  uint64_t number)
{
    struct open_request *request = actor_request(actor, binding, run->most_pending > 1);
    request->ended = ended;
    request->run = run;
    request->number = number;
    run->pending_count++;
    run->sent_count++;
}

static void play(struct actor_node *actor, struct actor_run *run)
{
    while (run->pending_count < run->most_pending && !list_empty(&run->feeds)) {
        struct queued_feed *feed = LIST_FIRST(&run->feeds, struct queued_feed, link);
        struct binding binding;
        if (script_next(&feed->reader, &binding))
            start(actor, run, &binding, run->sent_count);
        else
            free_feed(actor, feed);
    }
}

/* True if it could go on at once. */
static bool perform(struct actor_node *actor, struct actor_run *run)
{
    if (run->pending_count)
        return false;
    size_t number = 0;
    enum performer_move move = performer_next(&run->performer, &number);
    if (move == PERFORMER_REQUESTS)
        start(actor, run, &run->performer.requests[number], number);
    else if (move == PERFORMER_ENDS)
        drop_feeds(actor, run);
    return move == PERFORMER_RESTS;
}

static void report(struct actor_node *actor, struct actor_run *run, bool is_last)
{
    Cache__Report report = CACHE__REPORT__INIT;
    report.run = run->id;
    report.n_numbers = report.n_results = report.n_ends_ns = report.n_durations_ns =
        run->numbers.count;
    report.numbers = run->numbers.items;
    report.results = run->results.items;
    report.ends_ns = run->ends_ns.items;
    report.durations_ns = run->durations_ns.items;
    report.n_outputs = run->outputs.count;
    report.outputs = run->outputs.items;
    report.first_cost = run->first_cost;
    report.cost = actor->node.cost;
    report.sent = run->sent_count;
    report.is_last = is_last;

    Cache__Record record = CACHE__RECORD__INIT;
    record.what_case = CACHE__RECORD__WHAT_REPORT;
    record.report = &report;
    struct buffer packed = {.allocator = actor->node.allocator};
    message_pack(&packed, &record.base);
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_OWN;
    event.own = message_field(buffer_bytes(&packed));
    event.steady_ns = actor->node.now_ns;
    actor->node.env->notify(actor->node.env, &event);
    buffer_free(&packed);
    run->numbers.count = run->results.count = run->outputs.count = 0;
    run->ends_ns.count = run->durations_ns.count = 0;
    run->last_number = run->last_end_ns = 0;
}

static int64_t report_due_ns(const struct actor_run *run)
{
    if (run->numbers.count == 0)
        return NEVER;
    bool is_idle = run->pending_count == 0 && list_empty(&run->feeds);
    if (is_idle || run->numbers.count >= run->report_after)
        return 0;
    return run->ends_ns.items[0] + REPORT_WITHIN_NS;
}

int64_t player_work(struct actor_node *actor)
{
    int64_t wake_ns = NEVER;
    LIST_EACH (run, &actor->runs, struct actor_run, link) {
        if (!run->performer.feed)
            play(actor, run);
        else if (perform(actor, run))
            wake_ns = 0;
        if (run->is_fully_fed && run->pending_count == 0 && list_empty(&run->feeds)) {
            report(actor, run, true);
            free_run(actor, run);
            continue;
        }
        if (report_due_ns(run) <= actor->node.now_ns)
            report(actor, run, false);
        int64_t due_ns = report_due_ns(run);
        wake_ns = MIN(wake_ns, due_ns);
    }
    return wake_ns;
}
