#include "harness/linearize/register.h"

#include <inttypes.h>

#include "base/table.h"

/* Every call comes down to a condition on the value, and perhaps a new value. */
struct register_rule {
    enum {
        IF_ANY,
        IF_EQUAL,
        IF_OTHER,
    } condition;
    bool writes;
    uint64_t subject, value;
};

static struct register_rule rule_of(const struct linear_operation *operation)
{
    const struct register_call *call = operation->data;
    struct register_rule rule = {IF_EQUAL, true, REGISTER_NIL, call->value};
    switch (call->verb) {
    case REGISTER_READ:
        return (struct register_rule){IF_EQUAL, false, call->value, 0};
    case REGISTER_WRITE:
        rule.condition = IF_ANY;
        return rule;
    case REGISTER_CAS:
        rule.subject = call->expected;
        break;
    case REGISTER_CREATE:
        break;
    case REGISTER_UPDATE:
    case REGISTER_DELETE:
        rule.condition = IF_OTHER;
        rule.value = call->verb == REGISTER_DELETE ? REGISTER_NIL : call->value;
        break;
    }
    if (call->refused && operation->end != LINEAR_OPEN) {
        rule.condition = rule.condition == IF_EQUAL ? IF_OTHER : IF_EQUAL;
        rule.writes = false;
    }
    return rule;
}

static bool step(const struct linear_model *model, const struct linear_operation *operation,
                 struct linear_state *state)
{
    (void)model;
    struct register_rule rule = rule_of(operation);
    if (rule.condition != IF_ANY && (state->number == rule.subject) != (rule.condition == IF_EQUAL))
        return false;
    if (rule.writes)
        state->number = rule.value;
    return true;
}

static bool only_reads(const struct linear_operation *operation)
{
    struct register_rule rule = rule_of(operation);
    return !rule.writes || (rule.condition == IF_EQUAL && rule.subject == rule.value);
}

/* Open operations */

/* A number for each distinct pair. */
struct pair_entry {
    struct table_link link;
    uint64_t first, second;
    int64_t number;
};

static int64_t *entry_for(struct table *table, uint64_t first, uint64_t second, int64_t at_first)
{
    uint64_t hash = hash_u64(first, second);
    TABLE_EACH (entry, table, hash, struct pair_entry, link) {
        if (entry->first == first && entry->second == second)
            return &entry->number;
    }
    struct pair_entry *entry = NEW(table->allocator, struct pair_entry);
    *entry = (struct pair_entry){.first = first, .second = second, .number = at_first};
    table_insert(table, &entry->link, hash);
    return &entry->number;
}

/* The latest end of the operations that have a condition. */
struct register_demands {
    struct table by_subject;
    int64_t other_until; /* of all with IF_OTHER */
};

static int64_t *demanded_until(struct register_demands *demands, uint64_t value, unsigned condition)
{
    return entry_for(&demands->by_subject, value, condition, INT64_MIN);
}

static void note_demand(struct register_demands *demands, const struct linear_operation *operation)
{
    struct register_rule rule = rule_of(operation);
    if (rule.condition == IF_ANY || (operation->end == LINEAR_OPEN && only_reads(operation)))
        return;
    int64_t *until = demanded_until(demands, rule.subject, rule.condition);
    *until = MAX(*until, operation->end);
    if (rule.condition == IF_OTHER)
        demands->other_until = MAX(demands->other_until, operation->end);
}

/* A value matters while some operation is left whose condition it could meet. Values that no
 * condition names cannot be told apart, so the operations that write them are alike. */
static void review(const struct linear_model *model,
                   const struct linear_operation *const *operations, size_t count,
                   struct linear_hint *hints)
{
    (void)model;
    struct arena arena;
    arena_init(&arena, NULL);
    struct register_demands demands = {{.allocator = &arena.allocator}, INT64_MIN};
    struct table conditions = {.allocator = &arena.allocator}, kinds = conditions;
    for (size_t i = 0; i < count; i++)
        note_demand(&demands, operations[i]);
    for (size_t i = 0; i < count; i++) {
        if (operations[i]->end != LINEAR_OPEN || only_reads(operations[i]))
            continue;
        struct register_rule rule = rule_of(operations[i]);
        int64_t equal_until = *demanded_until(&demands, rule.value, IF_EQUAL);
        int64_t named_until = MAX(equal_until, *demanded_until(&demands, rule.value, IF_OTHER));
        bool is_named = named_until != INT64_MIN;
        int64_t fresh = (int64_t)i + 1;
        int64_t condition = *entry_for(&conditions, rule.subject, rule.condition, fresh);
        hints[i].matters_until = MAX(equal_until, demands.other_until);
        hints[i].likeness = (uint64_t)*entry_for(&kinds, (uint64_t)condition * 2 + is_named,
                                                 is_named ? rule.value : 0, fresh);
    }
    arena_clear(&arena);
}

/* Words */

static void show_value(struct buffer *to, const char *before, uint64_t value)
{
    if (value == REGISTER_NIL)
        buffer_printf(to, "%snil", before);
    else
        buffer_printf(to, "%s%" PRId64, before, (int64_t)value);
}

static void show_operation(struct buffer *to, const struct linear_operation *operation)
{
    static const char *const verbs[] = {
        [REGISTER_READ] = "read",     [REGISTER_WRITE] = "write",   [REGISTER_CAS] = "cas",
        [REGISTER_CREATE] = "create", [REGISTER_UPDATE] = "update", [REGISTER_DELETE] = "delete",
    };
    const struct register_call *call = operation->data;
    bool is_open = operation->end == LINEAR_OPEN;
    buffer_printf(to, "%s%s", call->refused && !is_open ? "failed " : "", verbs[call->verb]);
    if (call->verb == REGISTER_CAS)
        show_value(to, " ", call->expected);
    if (call->verb != REGISTER_DELETE && !(call->verb == REGISTER_READ && is_open))
        show_value(to, call->verb == REGISTER_CAS ? " to " : " ", call->value);
}

static void show_state(struct buffer *to, const struct linear_model *model,
                       const struct linear_state *state)
{
    (void)model;
    show_value(to, "", state->number);
}

const struct linear_model register_model = {
    .initial_number = REGISTER_NIL,
    .step = step,
    .only_reads = only_reads,
    .review = review,
    .show_operation = show_operation,
    .show_state = show_state,
};
