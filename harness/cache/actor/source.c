#include "harness/cache/actor/source.h"

#include <string.h>

struct bytes source_key(struct request_source *source, size_t position, uint64_t number)
{
    char digits[20];
    size_t start = sizeof digits;
    do {
        digits[--start] = (char)('0' + number % 10);
        number /= 10;
    } while (number);
    struct buffer *name = &source->names[position];
    name->size = 0;
    buffer_append_text(name, source->plan->prefix);
    buffer_append(name, digits + start, sizeof digits - start);
    return buffer_bytes(name);
}

static void open_profile(struct request_source *source, struct arena *arena)
{
    size_t count = source->plan->keys.most;
    source->keys = arena_new(arena, count, sizeof *source->keys);
    source->places = arena_new(arena, count, sizeof *source->places);
    source->links = arena_new(arena, count, sizeof *source->links);
    for (uint32_t key = 0; key < count; key++)
        source->keys[key] = source->places[key] = key;
    list_init(&source->recency);
    source->last_key = count - 1;
}

bool source_open(struct request_source *source, const struct actor_plan *plan, struct random random,
                 struct arena *arena, struct error *error)
{
    *source = (struct request_source){.plan = plan, .random = random};
    source->names[0].allocator = source->names[1].allocator = &arena->allocator;
    if (plan->kind == ACTOR_PROFILER)
        open_profile(source, arena);
    return plan->kind != ACTOR_TRACE || trace_open(&source->trace, &plan->trace, arena, error);
}

static void draw_at_random(struct request_source *source, struct binding *binding)
{
    const struct actor_plan *plan = source->plan;
    double rest = random_unit(&source->random);
    *binding = (struct binding){0};
    for (size_t verb = 0; verb < VERB_ACTOR_COUNT && rest >= 0; verb++) {
        binding->verb = plan->mix[verb] > 0 ? (enum cache_verb)verb : binding->verb;
        rest -= plan->mix[verb];
    }
    binding->key_count = cache_operations[binding->verb].key_count;
    uint64_t key = distribution_draw(&plan->keys, &source->random);
    binding->keys[0] = source_key(source, 0, key);
    if (binding->key_count == 1)
        return;
    uint64_t parent = distribution_draw(&plan->keys, &source->random);
    binding->keys[1] = source_key(source, 1, parent != key ? parent : key > 1 ? key - 1 : key + 1);
}

static void move_key(struct request_source *source, size_t key, size_t place)
{
    uint32_t other = source->keys[place];
    source->keys[source->places[key]] = other;
    source->places[other] = source->places[key];
    source->keys[place] = (uint32_t)key;
    source->places[key] = (uint32_t)place;
}

static size_t pick_key(struct request_source *source)
{
    const struct access_profile *profile = &source->plan->profile;
    struct random *random = &source->random;
    size_t count = source->plan->keys.most, remembered = source->remembered_count;
    if (random_chance(random, profile->sequential))
        return (source->last_key + 1) % count;
    bool reuses = random_chance(random, profile->reuse);
    if (remembered == count || (reuses && remembered > 0))
        return source->keys[random_below(random, remembered)];
    return source->keys[remembered + random_below(random, count - remembered)];
}

static void draw_by_profile(struct request_source *source, struct binding *binding)
{
    const struct access_profile *profile = &source->plan->profile;
    bool writes = random_chance(&source->random, profile->writes);
    size_t key = source->last_key = pick_key(source);
    if (random_chance(&source->random, profile->forget) && source->remembered_count) {
        struct list *oldest = source->recency.next;
        move_key(source, (size_t)(oldest - source->links), --source->remembered_count);
        list_remove(oldest);
    }
    if (!list_linked(&source->links[key]))
        move_key(source, key, source->remembered_count++);
    list_append(&source->recency, &source->links[key]);
    *binding =
        (struct binding){writes ? VERB_WRITE : VERB_READ, 1, {source_key(source, 0, key + 1)}, {0}};
}

bool source_next(struct request_source *source, struct binding *binding, struct error *error)
{
    const struct actor_plan *plan = source->plan;
    if (source->count == plan->request_count)
        return false;
    switch (plan->kind) {
    case ACTOR_SERIAL:
    case ACTOR_PERFORMER:
        if (source->count == plan->program.requests.count)
            return false;
        *binding = plan->program.requests.items[source->count];
        break;
    case ACTOR_RANDOM:
        draw_at_random(source, binding);
        break;
    case ACTOR_PROFILER:
        draw_by_profile(source, binding);
        break;
    case ACTOR_TRACE:
        if (!trace_next(&source->trace, binding, error)) {
            source->has_failed = source->trace.has_failed;
            return false;
        }
        break;
    }
    source->count++;
    source->has_written |= binding->verb == VERB_WRITE;
    return true;
}
