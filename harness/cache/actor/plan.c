#include "harness/cache/actor/plan.h"

#include <inttypes.h>
#include <string.h>

#include "base/yaml/access.h"
#include "harness/run/task.h"
#include "harness/scenario/distribution_field.h"
#include "node/cache/actor/actor.h"

enum {
    USUAL_REQUESTS = 1000,
    USUAL_KEYS = 10,
    MOST_KEYS = 10000000, /* each is stocked */
    MOST_BATCH = 65536,
    MOST_PREFIX_BYTES = 200,
};

const char *const tally_names[TALLY_COUNT + 1] = {"hits", "misses", "refused", "failed", NULL};
static const char *const kind_names[] = {"serial",   "random", "performer",
                                         "profiler", "trace",  NULL};
static const char *const profile_names[] = {"lru-friendly", "scan", NULL};

static const struct key bound_keys[] = {
    KEY("at_least", &form_count, "so many or more"),
    KEY("at_most", &form_count, "so many or fewer"),
    {0},
};

static const struct key operation_keys[] = {
    NEEDED_KEY("column", &form_text, "the column that has the operation"),
    NEEDED_KEY("write", SOME_OF(&form_text), "its codes for a write; all other rows are reads"),
    {0},
};

static const struct form bounds_form = {FORM_EITHER, "bounds",
                                        FORM_PARTS(&form_count, MAP_OF(bound_keys))};

static const struct form *build_expect(const struct protocol *protocol, struct arena *arena)
{
    (void)protocol;
    struct key_list keys = {0};
    for (size_t i = 0; i < TALLY_COUNT; i++)
        key_list_add(&keys, (struct key)KEY(tally_names[i], &bounds_form, "how many"), arena);
    return key_list_form(&keys, arena);
}

static const struct form *build_mix(const struct protocol *protocol, struct arena *arena)
{
    (void)protocol;
    struct key_list keys = {0};
    for (size_t verb = 0; verb < VERB_ACTOR_COUNT; verb++)
        key_list_add(
            &keys, (struct key)KEY(cache_operations[verb].name, &form_number, "its weight"), arena);
    return key_list_form(&keys, arena);
}

#define FOR(kind) (1U << ACTOR_##kind)
#define FOR_DRAWN (FOR(RANDOM) | FOR(PROFILER))
#define FOR_STREAMED (FOR_DRAWN | FOR(TRACE))
#define FOR_ALL (FOR_STREAMED | FOR(SERIAL) | FOR(PERFORMER))

// clang-format off
#define EACH_KEY(ROW) \
    ROW(NEEDED_KEY, kind, FOR_ALL, WORD_OF(kind_names), "where its requests come from") \
    ROW(KEY, script, FOR(SERIAL) | FOR(PERFORMER), &actor_script_form, "the requests, in order") \
    ROW(KEY, requests, FOR_STREAMED, &form_count, "the most that it makes") \
    ROW(KEY, duration, FOR_ALL, &form_duration, "no request begins after this") \
    ROW(KEY, pending, FOR_STREAMED, &form_count, "the most that are open at once; 1 by default") \
    ROW(KEY, keys, FOR_DRAWN, &distribution_of_keys_form, \
        "how many; under random, also a distribution") \
    ROW(KEY, prefix, FOR_DRAWN, &form_text, "with the default, key 7 is k7") \
    ROW(KEY, mix, FOR(RANDOM), BUILT_BY(build_mix), "the weights of the operations") \
    ROW(KEY, profile, FOR(PROFILER), WORD_OF(profile_names), "gives a, b, sequential and writes") \
    ROW(KEY, a, FOR(PROFILER), &form_number, \
        "it takes a key that it remembers with a chance of 1/a") \
    ROW(KEY, b, FOR(PROFILER), &form_number, "it forgets the oldest with a chance of 1/b") \
    ROW(KEY, sequential, FOR(PROFILER), &form_share, "the chance that it takes the next key") \
    ROW(KEY, writes, FOR(PROFILER), &form_share, "the share of writes") \
    ROW(KEY, file, FOR(TRACE), &form_text, "the trace, from the scenario's directory") \
    ROW(KEY, key, FOR(TRACE), &form_text, \
        "the column that has the key; without it, each line is one") \
    ROW(KEY, op, FOR(TRACE), MAP_OF(operation_keys), "which rows are writes") \
    ROW(KEY, header, FOR(TRACE), &form_truth, "the first line is no key") \
    ROW(KEY, size, FOR_STREAMED, &form_size, "of a value; 16 by default") \
    ROW(KEY, stock, FOR_STREAMED, &form_truth, \
        "first put its keys in the storage; true by default") \
    ROW(KEY, batch, FOR_STREAMED, &form_count, "how many requests the node is fed at once") \
    ROW(KEY, within, FOR_ALL, &form_duration, "it stops if none is carried out for so long") \
    ROW(KEY, expect, FOR_ALL, BUILT_BY(build_expect), "what the answers must come to")
// clang-format on
#define KEY_OF(macro, name, kinds, form, help) macro(#name, form, help),
#define KINDS_OF(macro, name, kinds, form, help) kinds,

const struct key actor_step_keys[] = {EACH_KEY(KEY_OF){0}};
static const unsigned kinds_by_key[] = {EACH_KEY(KINDS_OF)};

static bool read_kind(struct actor_plan *plan, const struct yaml *map, struct position place,
                      struct error *error)
{
    size_t kind = 0;
    if (!yaml_get(map, "kind"))
        return position_error(place, error,
                              "actor needs 'kind': serial, random, performer, profiler or trace");
    if (!yaml_as_choice(yaml_get(map, "kind"), kind_names, SIZE_MAX, "kind of actor", &kind, error))
        return false;
    plan->kind = (enum actor_kind)kind;
    for (size_t i = 0; actor_step_keys[i].name; i++) {
        const struct yaml *given = yaml_get(map, actor_step_keys[i].name);
        if (given && !(kinds_by_key[i] & 1U << kind))
            return position_error(given->position, error, "'%s' means nothing with kind: %s",
                                  actor_step_keys[i].name, kind_names[kind]);
    }
    const char *needed = kind == ACTOR_TRACE ? "file" : FOR_DRAWN & 1U << kind ? NULL : "script";
    return !needed || yaml_get(map, needed) ||
           position_error(place, error, "an actor of kind %s needs '%s'", kind_names[kind], needed);
}

static bool check_range(const struct yaml *map, const char *key, uint64_t value, uint64_t least,
                        uint64_t most, struct error *error)
{
    return !yaml_get(map, key) || (value >= least && value <= most) ||
           position_error(yaml_get(map, key)->position, error,
                          "%s must be from %" PRIu64 " to %" PRIu64, key, least, most);
}

static bool read_count(const struct yaml *map, const char *key, uint64_t *count, uint64_t most,
                       struct error *error)
{
    return yaml_as_count(yaml_get(map, key), count, error) &&
           check_range(map, key, *count, 1, most, error);
}

static bool read_span(const struct yaml *map, const char *key, int64_t *span_ns,
                      struct error *error)
{
    const struct yaml *given = yaml_get(map, key);
    return yaml_as_duration(given, span_ns, error) &&
           (!given || (*span_ns > 0 && *span_ns < NEVER / 4) ||
            position_error(given->position, error, "%s must be above 0s, and some years at most",
                           key));
}

static bool read_bounds(const struct yaml *given, struct tally_bounds *bounds, struct error *error)
{
    if (given->kind == YAML_MAP)
        return key_table_check(given, "a bound", bound_keys, error) &&
               yaml_as_count(yaml_get(given, "at_least"), &bounds->least, error) &&
               yaml_as_count(yaml_get(given, "at_most"), &bounds->most, error);
    return yaml_as_count(given, &bounds->least, error) &&
           yaml_as_count(given, &bounds->most, error);
}

static bool read_expected(struct actor_plan *plan, const struct yaml *map, struct error *error)
{
    if (map && !yaml_check_keys(map, "expect", tally_names, error))
        return false;
    for (size_t i = 0; i < TALLY_COUNT; i++) {
        const struct yaml *given = yaml_get(map, tally_names[i]);
        plan->expected[i] = (struct tally_bounds){0, UINT64_MAX};
        if (given && !read_bounds(given, &plan->expected[i], error))
            return false;
    }
    return true;
}

static bool read_keys(struct actor_plan *plan, const struct yaml *map, struct error *error)
{
    const struct yaml *given = yaml_get(map, "keys"), *prefix = yaml_get(map, "prefix");
    if (!yaml_as_text(prefix, &plan->prefix, error))
        return false;
    if (prefix && prefix->size > MOST_PREFIX_BYTES)
        return position_error(prefix->position, error, "a prefix has at most %d bytes",
                              MOST_PREFIX_BYTES);
    if (!given)
        return true;
    if (plan->kind == ACTOR_PROFILER)
        return read_count(map, "keys", &plan->keys.most, MOST_KEYS, error);
    if (!distribution_parse(given, false, &plan->keys, error))
        return false;
    if (plan->keys.kind == DISTRIBUTION_FIXED)
        plan->keys.most = plan->keys.value;
    return plan->keys.most <= MOST_KEYS ||
           position_error(given->position, error, "an actor draws from at most %d keys", MOST_KEYS);
}

static bool read_mix(struct actor_plan *plan, const struct yaml *map, struct error *error)
{
    const char *names[VERB_ACTOR_COUNT + 1] = {0};
    for (size_t verb = 0; verb < VERB_ACTOR_COUNT; verb++)
        names[verb] = cache_operations[verb].name;
    plan->mix[VERB_READ] = plan->mix[VERB_WRITE] = map ? 0 : 0.5;
    if (!map)
        return true;
    if (!yaml_check_keys(map, "mix", names, error))
        return false;
    double total = 0;
    for (size_t verb = 0; verb < VERB_ACTOR_COUNT; verb++) {
        if (!yaml_as_number(yaml_get(map, names[verb]), &plan->mix[verb], error))
            return false;
        total += plan->mix[verb];
    }
    for (size_t verb = 0; total > 0 && verb < VERB_ACTOR_COUNT; verb++)
        plan->mix[verb] /= total;
    return total > 0 || position_error(map->position, error, "mix needs a weight above 0");
}

/* The paper gives a chance as its inverse. */
static bool read_inverse(const struct yaml *map, const char *key, double *chance,
                         struct error *error)
{
    const struct yaml *given = yaml_get(map, key);
    double inverse = 1;
    if (!yaml_as_number(given, &inverse, error))
        return false;
    if (inverse < 1)
        return position_error(given->position, error, "%s must be at least 1", key);
    *chance = given ? 1 / inverse : *chance;
    return true;
}

static bool read_profile(struct access_profile *profile, const struct yaml *map,
                         struct error *error)
{
    static const struct access_profile profiles[] = {{0.5, 0.01, 0, 0.5}, {0.5, 0.01, 1, 0}};
    size_t index = 0;
    if (!yaml_as_choice(yaml_get(map, "profile"), profile_names, SIZE_MAX, "profile", &index,
                        error))
        return false;
    *profile = profiles[index];
    return read_inverse(map, "a", &profile->reuse, error) &&
           read_inverse(map, "b", &profile->forget, error) &&
           yaml_as_share(yaml_get(map, "sequential"), &profile->sequential, error) &&
           yaml_as_share(yaml_get(map, "writes"), &profile->writes, error);
}

static bool read_write_codes(struct trace_format *format, const struct yaml *map,
                             struct arena *arena, struct error *error)
{
    if (!format->key_column)
        return position_error(map->position, error, "'op' names a column, so 'key' must too");
    if (!key_table_check(map, "op", operation_keys, error) ||
        !key_table_require(map, "op", operation_keys, error) ||
        !yaml_as_text(yaml_get(map, "column"), &format->operation_column, error))
        return false;
    const struct yaml *codes = yaml_get(map, "write");
    for (size_t i = 0; i < (codes->kind == YAML_LIST ? codes->count : 1); i++) {
        if (!yaml_as_text(codes->kind == YAML_LIST ? codes->items[i].value : codes,
                          ARRAY_ADD(&arena->allocator, &format->write_codes), error))
            return false;
    }
    return true;
}

static bool read_trace_format(struct trace_format *format, const struct yaml *map,
                              struct arena *arena, struct error *error)
{
    const struct yaml *header = yaml_get(map, "header"), *operation = yaml_get(map, "op");
    format->is_header_given = header != NULL;
    if (!yaml_as_text(yaml_get(map, "file"), &format->path, error) ||
        !yaml_as_text(yaml_get(map, "key"), &format->key_column, error) ||
        !yaml_as_bool(header, &format->has_header, error))
        return false;
    if (header && format->key_column && !format->has_header)
        return position_error(header->position, error,
                              "'key' names a column, so there is a header");
    return !operation || read_write_codes(format, operation, arena, error);
}

bool actor_plan_read(struct actor_plan *plan, const struct yaml *map, struct position place,
                     struct arena *arena, struct error *error)
{
    *plan = (struct actor_plan){.request_count = UINT64_MAX,
                                .duration_ns = NEVER,
                                .within_ns = DEFAULT_WITHIN_NS,
                                .pending = 1,
                                .value_bytes = SCRIPT_LEAST_VALUE_BYTES,
                                .keys = {DISTRIBUTION_UNIFORM, 1, USUAL_KEYS, 0},
                                .prefix = "k"};
    if (!read_kind(plan, map, place, error))
        return false;
    plan->stocks = FOR_STREAMED & 1U << plan->kind;
    if (FOR_DRAWN & 1U << plan->kind && !yaml_get(map, "duration"))
        plan->request_count = USUAL_REQUESTS;
    return read_count(map, "requests", &plan->request_count, INT32_MAX, error) &&
           read_count(map, "pending", &plan->pending, ACTOR_MOST_PENDING, error) &&
           read_count(map, "batch", &plan->batch, MOST_BATCH, error) &&
           read_span(map, "duration", &plan->duration_ns, error) &&
           read_span(map, "within", &plan->within_ns, error) &&
           yaml_as_size(yaml_get(map, "size"), &plan->value_bytes, error) &&
           check_range(map, "size", plan->value_bytes, SCRIPT_LEAST_VALUE_BYTES,
                       CACHE_MAX_VALUE_BYTES, error) &&
           yaml_as_bool(yaml_get(map, "stock"), &plan->stocks, error) &&
           read_expected(plan, yaml_get(map, "expect"), error) && read_keys(plan, map, error) &&
           read_mix(plan, yaml_get(map, "mix"), error) &&
           read_profile(&plan->profile, map, error) &&
           read_trace_format(&plan->trace, map, arena, error) &&
           (!yaml_get(map, "script") ||
            actor_program_compile(&plan->program, yaml_get(map, "script"),
                                  plan->kind == ACTOR_PERFORMER, arena, error));
}
