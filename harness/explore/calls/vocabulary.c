#include "harness/explore/calls/vocabulary.h"

#include <inttypes.h>
#include <string.h>

#include "base/text.h"
#include "base/yaml/access.h"
#include "harness/explore/exploration.h"
#include "harness/explore/search.h"
#include "harness/scenario/form.h"
#include "harness/scenario/step_table.h"
#include "harness/scenario/values.h"

#define MOST_OFFSET (1024 * MIB)

/* From CALL_VERB_WRITE. */
static const char *const verb_names[] = {"write", "patch", "append", "delete", "read",
                                         "crash", "kill",  "reset",  "timer",  NULL};

static const enum mix_kind mix_kinds[] = {MIX_WRITE, MIX_PATCH, MIX_APPEND, MIX_DELETE, MIX_READ};

static const struct form verbs_form = {FORM_SOME, .item = WORD_OF(verb_names), .least = 1};

static const struct key section_keys[] = {
    KEY("paths", SOME_OF(&form_path), "what the calls concern; by default, those of the set-up"),
    KEY("actions", &verbs_form, "the kinds of call and of fault; write and read by default"),
    KEY("clients", EITHER(&form_nodes, FORM(TABLE, .item = &verbs_form, .least = 1)),
        "who calls, or each with its own calls, as in {c1: patch, c2: read}"),
    KEY("offsets", SOME_OF(&form_size), "where a patch writes"),
    KEY("calls", &form_count, "the most calls in all"),
    KEY("faults", &form_count, "the most faults in all; 1 by default, if any kind is listed"),
    KEY("nodes", &form_nodes, "where faults strike; by default, all that take no calls"),
    SEARCH_MUST_FAIL_KEY,
    {0},
};

const struct form *call_vocabulary_form(const char *const *landmarks, struct arena *arena)
{
    const struct form *some = form_keep(SOME_OF(form_keep(WORD_OF(landmarks), arena)), arena);
    struct key_list keys = {0};
    key_list_add_all(&keys, section_keys, arena);
    key_list_add(&keys, (struct key)KEY("reach", some, "landmarks that some state must show"),
                 arena);
    key_list_add(&keys, (struct key)KEY("avoid", some, "landmarks that no state may show"), arena);
    return key_list_form(&keys, arena);
}

/* One word or a list of them, as bits. With no list, they stay as they are. */
static bool parse_words(const struct yaml *list, const char *const *words, const char *what,
                        uint32_t *bits, struct error *error)
{
    if (!list)
        return true;
    *bits = 0;
    for (size_t i = 0; i < value_item_count(list); i++) {
        size_t word = 0;
        if (!yaml_as_choice(value_item(list, i), words, SIZE_MAX, what, &word, error))
            return false;
        *bits |= 1u << word;
    }
    return true;
}

static bool parse_verbs(const struct yaml *list, const struct protocol *protocol, uint32_t *verbs,
                        struct error *error)
{
    if (!list)
        return true;
    if (!parse_words(list, verb_names, "action", verbs, error))
        return false;
    for (size_t i = 0; i < COUNT_OF(mix_kinds); i++)
        if (*verbs >> i & 1 && !step_can_mix(protocol, mix_kinds[i]))
            return position_error(list->position, error, "the protocol %s has no call '%s'",
                                  protocol->core->name, verb_names[i]);
    *verbs <<= CALL_VERB_WRITE;
    return *verbs || position_error(list->position, error, "the actions must not be empty");
}

static bool add_client(struct call_vocabulary *vocabulary, size_t node, uint32_t verbs,
                       struct position at, struct error *error)
{
    if (!topology_takes_calls(vocabulary->topology, node))
        return position_error(at, error, "%s takes no calls", vocabulary->topology->names[node]);
    vocabulary->client_verbs[node] = verbs;
    vocabulary->clients |= 1u << node;
    return true;
}

/* Such as {c1: write, c2: [read, delete]}. */
static bool parse_roles(struct call_vocabulary *vocabulary, const struct yaml *map,
                        struct error *error)
{
    ARRAY_EACH (item, map) {
        size_t node = 0;
        uint32_t verbs = 0;
        if (!node_parse(item->key, vocabulary->topology, &node, error) ||
            !parse_verbs(item->value, vocabulary->topology->protocol, &verbs, error) ||
            !add_client(vocabulary, node, verbs, item->key->position, error))
            return false;
        if (verbs & VERBS_OF_FAULTS)
            return position_error(item->value->position, error,
                                  "a client makes only calls; list faults under 'actions'");
    }
    return map->count || position_error(map->position, error, "clients must not be empty");
}

static bool parse_clients(struct call_vocabulary *vocabulary, const struct yaml *section,
                          struct arena *arena, struct error *error)
{
    const struct topology *topology = vocabulary->topology;
    const struct yaml *given = yaml_get(section, "clients"),
                      *actions = yaml_get(section, "actions");
    uint32_t calls = vocabulary->verbs & VERBS_OF_CALLS;
    if (given && given->kind == YAML_MAP) {
        if (actions && calls)
            return position_error(actions->position, error,
                                  "'clients' gives each one's calls, so list only faults here");
        return parse_roles(vocabulary, given, error);
    }
    if (actions && !calls)
        return position_error(actions->position, error, "the actions need a call, such as read");
    struct node_list listed = {0};
    if (!node_list_parse(given, topology, &listed, arena, error))
        return false;
    for (size_t node = 0; node < topology->node_count; node++)
        if ((given ? node_list_covers(&listed, node) : topology_takes_calls(topology, node)) &&
            !add_client(vocabulary, node, calls, given ? given->position : (struct position){0},
                        error))
            return false;
    return vocabulary->clients || position_error(section ? section->position : (struct position){0},
                                                 error, "explore needs a node that takes calls");
}

static bool parse_victims(struct call_vocabulary *vocabulary, const struct yaml *given,
                          struct arena *arena, struct error *error)
{
    const struct topology *topology = vocabulary->topology;
    struct node_list listed = {0};
    if (!node_list_parse(given, topology, &listed, arena, error))
        return false;
    for (size_t node = 0; node < topology->node_count; node++)
        if (given ? node_list_covers(&listed, node) : !topology_takes_calls(topology, node))
            vocabulary->victims |= 1u << node;
    return true;
}

static bool add_path(struct call_vocabulary *vocabulary, const char *path, struct position at,
                     struct error *error)
{
    for (size_t i = 0; i < vocabulary->path_count; i++)
        if (!strcmp(vocabulary->paths[i], path))
            return true;
    if (vocabulary->path_count == CALL_VOCABULARY_MAX_ITEMS)
        return position_error(at, error, "explore takes at most %d paths: list fewer under 'paths'",
                              CALL_VOCABULARY_MAX_ITEMS);
    vocabulary->paths[vocabulary->path_count++] = path;
    return true;
}

static bool gather_paths(struct call_vocabulary *vocabulary, const struct scenario *scenario,
                         struct arena *arena, struct error *error)
{
    const struct yaml *list = yaml_get(scenario->explore, "paths");
    for (size_t i = 0; list && i < value_item_count(list); i++) {
        const struct yaml *item = value_item(list, i);
        const char *path = "";
        if (!field_parse_path(item, false, &path, arena, error) ||
            !add_path(vocabulary, path, item->position, error))
            return false;
    }
    if (list)
        return vocabulary->path_count ||
               position_error(list->position, error, "paths must not be empty");
    ARRAY_EACH (step, &scenario->steps)
        if (step_is_operation(step) &&
            !add_path(vocabulary, step->operation.path, step->position, error))
            return false;
    return vocabulary->path_count || add_path(vocabulary, "f", (struct position){0}, error);
}

static bool parse_offsets(struct call_vocabulary *vocabulary, const struct yaml *list,
                          struct error *error)
{
    vocabulary->offset_count = list ? value_item_count(list) : 1;
    if (!list)
        return true;
    if (!vocabulary->offset_count || vocabulary->offset_count > CALL_VOCABULARY_MAX_ITEMS)
        return position_error(list->position, error, "offsets must have from 1 to %d items",
                              CALL_VOCABULARY_MAX_ITEMS);
    for (size_t i = 0; i < vocabulary->offset_count; i++) {
        const struct yaml *item = value_item(list, i);
        if (!yaml_as_size(item, &vocabulary->offsets[i], error))
            return false;
        if (vocabulary->offsets[i] > MOST_OFFSET)
            return position_error(item->position, error, "an offset must be at most 1GiB");
    }
    return true;
}

/* A key that can have no effect would promise more than the search covers. */
static bool refuse_idle_keys(const struct call_vocabulary *vocabulary, const struct yaml *section,
                             struct error *error)
{
    static const struct {
        const char *key, *needs;
        uint32_t verbs;
    } rules[] = {
        {"offsets", "the call patch", 1u << CALL_VERB_PATCH},
        {"faults", "crash, kill, reset or timer among the actions", VERBS_OF_FAULTS},
        {"nodes", "crash, kill or reset among the actions",
         VERBS_OF_FAULTS & ~(1u << CALL_VERB_TIMER)},
    };
    uint32_t verbs = vocabulary->verbs;
    for (size_t node = 0; node < SUBJECT_MAX_PARTS; node++)
        verbs |= vocabulary->client_verbs[node];
    for (size_t i = 0; i < COUNT_OF(rules); i++) {
        const struct yaml *value = yaml_get(section, rules[i].key);
        if (value && !(verbs & rules[i].verbs))
            return position_error(value->position, error, "'%s' needs %s", rules[i].key,
                                  rules[i].needs);
    }
    return true;
}

bool call_vocabulary_parse(struct call_vocabulary *vocabulary, const struct scenario *scenario,
                           const char *const *landmarks, struct arena *arena, struct error *error)
{
    const struct yaml *section = scenario->explore;
    *vocabulary = (struct call_vocabulary){
        .topology = &scenario->topology,
        .verbs = 1u << CALL_VERB_WRITE | 1u << CALL_VERB_READ,
        .most_calls = UINT64_MAX,
    };
    if ((section && section->kind != YAML_NOTHING &&
         !key_table_check(section, "explore", call_vocabulary_form(landmarks, arena)->keys,
                          error)) ||
        !parse_verbs(yaml_get(section, "actions"), scenario->topology.protocol, &vocabulary->verbs,
                     error))
        return false;
    vocabulary->most_faults = vocabulary->verbs & VERBS_OF_FAULTS ? 1 : 0;
    return parse_clients(vocabulary, section, arena, error) &&
           parse_victims(vocabulary, yaml_get(section, "nodes"), arena, error) &&
           gather_paths(vocabulary, scenario, arena, error) &&
           parse_offsets(vocabulary, yaml_get(section, "offsets"), error) &&
           exploration_parse_bound(section, "calls", 1, SEARCH_MAX_DEPTH / 2,
                                   &vocabulary->most_calls, error) &&
           exploration_parse_bound(section, "faults", 0, SEARCH_MAX_DEPTH / 2,
                                   &vocabulary->most_faults, error) &&
           parse_words(yaml_get(section, "reach"), landmarks, "landmark", &vocabulary->sought,
                       error) &&
           parse_words(yaml_get(section, "avoid"), landmarks, "landmark", &vocabulary->shunned,
                       error) &&
           refuse_idle_keys(vocabulary, section, error);
}

static void describe_bits(struct buffer *to, const char *lead, const char *const *names,
                          uint32_t bits)
{
    for (size_t i = 0; bits >> i; i++) {
        if (bits >> i & 1) {
            buffer_printf(to, "%s%s", lead, names[i]);
            lead = ", ";
        }
    }
}

void call_vocabulary_describe(const struct call_vocabulary *vocabulary, struct buffer *to)
{
    const struct topology *topology = vocabulary->topology;
    uint32_t verbs = 0;
    buffer_printf(to, "%zu nodes", topology->node_count);
    for (size_t node = 0; node < topology->node_count; node++) {
        if (vocabulary->client_verbs[node])
            buffer_printf(to, "; %s", topology->names[node]);
        describe_bits(to, " may ", verb_names, vocabulary->client_verbs[node] >> CALL_VERB_WRITE);
        verbs |= vocabulary->client_verbs[node];
    }
    for (size_t i = 0; i < vocabulary->path_count; i++) {
        buffer_append_text(to, i ? ", " : "; paths ");
        text_escape(to, bytes_of_text(vocabulary->paths[i]));
    }
    for (size_t i = 0; verbs >> CALL_VERB_PATCH & 1 && i < vocabulary->offset_count; i++)
        buffer_printf(to, "%s%" PRIu64, i ? ", " : "; offsets ", vocabulary->offsets[i]);
    if (vocabulary->most_calls != UINT64_MAX)
        buffer_printf(to, "; at most %" PRIu64 " call%s", vocabulary->most_calls,
                      vocabulary->most_calls == 1 ? "" : "s");
    uint32_t faults = vocabulary->most_faults ? vocabulary->verbs & VERBS_OF_FAULTS : 0;
    if (!faults) {
        buffer_append_text(to, "; no faults");
        return;
    }
    buffer_printf(to, "; at most %" PRIu64, vocabulary->most_faults);
    describe_bits(to, " of ", verb_names, faults >> CALL_VERB_WRITE);
    if (faults != 1u << CALL_VERB_TIMER)
        describe_bits(to, " on ", topology->names, vocabulary->victims);
}
