/* The check `capacity`: by what each cache shows in its store, and by its hits. */
#include "harness/cache/checks.h"

#include <inttypes.h>

#include "harness/check/finding.h"
#include "node/cache/rows.h"
#include "proto/message.h"

enum {
    MOST_MOMENTS = 1024
};

static uint64_t count_rows(ProtobufCBinaryData rows)
{
    uint64_t count = 0;
    for (struct bytes rest = message_bytes(rows), key, state; rows_next(&rest, &key, &state);)
        count++;
    return count;
}

static uint64_t most_shown(const struct history *history, size_t node)
{
    uint64_t most = 0;
    ARRAY_EACH (event, &history->events) {
        const Cache__Facts *facts = event->kind == EVENT_CAPTURE
                                        ? (const Cache__Facts *)event->capture->nodes[node].facts
                                        : NULL;
        uint64_t rows = facts ? count_rows(facts->durable) + count_rows(facts->listed) : 0;
        most = MAX(most, MAX(rows, facts ? facts->most_keys : 0));
    }
    return most;
}

/* The starts of some requests, and for each how many more keys are held than at the one before. */
struct moments {
    int64_t times_ns[MOST_MOMENTS];
    int32_t changes[MOST_MOMENTS + 1];
    size_t count;
};

static int by_time(const void *one, const void *other)
{
    return COMPARE(*(const int64_t *)one, *(const int64_t *)other);
}

static struct moments *pick_moments(const struct past_requests *past)
{
    struct moments *moments = arena_new(past->arena, 1, sizeof *moments);
    for (size_t i = 0; i < past->requests.count; i += past->requests.count / MOST_MOMENTS + 1)
        moments->times_ns[moments->count++] = past->requests.items[i].start_ns;
    array_sort(moments->times_ns, moments->count, sizeof *moments->times_ns, by_time);
    return moments;
}

static size_t first_moment_after(const struct moments *moments, int64_t time_ns)
{
    size_t low = 0, high = moments->count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (moments->times_ns[middle] <= time_ns)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* A cache with none above it gets a key only through a request for it. So after a request that
 * overlaps no other of its key, a hit shows that the key was held in between. */
static void add_stays(struct moments *moments, const struct past_requests *past,
                      const struct past_key *key, size_t cache)
{
    int64_t free_ns = INT64_MIN;
    for (size_t i = 0; i < key->request_count; i++) {
        const struct past_request *request = &past->requests.items[key->requests[i]];
        if (request->origin != ORIGIN_UNSENT &&
            (!past_is_answered(request) || request->start_ns < free_ns))
            return;
        free_ns = request->origin == ORIGIN_UNSENT ? free_ns : request->end_ns;
    }
    free_ns = NEVER;
    for (size_t i = 0; i < key->request_count; i++) {
        const struct past_request *request = &past->requests.items[key->requests[i]];
        if (request->origin == ORIGIN_UNSENT)
            continue;
        if (free_ns != NEVER && (request->trail & 3) == 1 &&
            hierarchy_next(&past->hierarchy, request->node, key->name) == cache) {
            moments->changes[first_moment_after(moments, free_ns)]++;
            moments->changes[first_moment_after(moments, request->start_ns)]--;
        }
        free_ns = request->end_ns;
    }
}

static bool is_at_the_top(const struct hierarchy *hierarchy, size_t cache)
{
    for (size_t node = 0; node < hierarchy->count; node++) {
        ARRAY_EACH (lower, &hierarchy->tiers[node].below) {
            if (*lower == cache && hierarchy->tiers[node].role == ROLE_CACHE)
                return false;
        }
    }
    return true;
}

static uint64_t most_implied(const struct past_requests *past, size_t cache, uint64_t capacity)
{
    if (past->runs.count == 0 || past->requests.count == 0 || past->keys.count <= capacity ||
        !is_at_the_top(&past->hierarchy, cache))
        return 0;
    /* A request is listed under its first key only. */
    bool *is_second = arena_new(past->arena, past->keys.count, sizeof *is_second);
    ARRAY_EACH (request, &past->requests)
        is_second[request->keys[1]] |= cache_operations[request->verb].key_count > 1;
    struct moments *moments = pick_moments(past);
    ARRAY_EACH (key, &past->keys) {
        if (!is_second[(*key)->number])
            add_stays(moments, past, *key, cache);
    }
    int64_t held = 0, most = 0;
    for (size_t i = 0; i < moments->count; i++) {
        held += moments->changes[i];
        most = MAX(most, held);
    }
    return (uint64_t)most;
}

struct check_result check_capacity(struct judge *judge)
{
    const struct past_requests *past = cache_past(judge);
    struct findings findings = {.undecided = past->damage};
    size_t cache_count = 0, full_count = 0;
    for (size_t node = 0; node < past->hierarchy.count && !past->damage; node++) {
        const struct tier *tier = &past->hierarchy.tiers[node];
        if (tier->role != ROLE_CACHE)
            continue;
        uint64_t capacity = (uint64_t)tier->options[CACHE_CAPACITY];
        uint64_t shown = most_shown(judge->history, node);
        uint64_t implied = most_implied(past, node, capacity);
        if (shown > capacity || implied > capacity)
            FOUND_AT(&findings, judge->arena, (NULL, tier->name, NULL),
                     "%s %s %" PRIu64 " keys at once, and its capacity is %" PRIu64, tier->name,
                     shown > capacity ? "held" : "had hits that take", MAX(shown, implied),
                     capacity);
        cache_count++;
        full_count += MAX(shown, implied) == capacity;
    }
    return findings_result(&findings, judge, "%s, %zu seen full",
                           show_count(judge, cache_count, "cache", "caches"), full_count);
}
