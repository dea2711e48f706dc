#include "harness/cache/actor/program.h"

#include "base/yaml/access.h"
#include "harness/scenario/form.h"
#include "proto/message.h"

/* All of a performer's script travels in one message. */
#define MOST_SCRIPT_BYTES (4 * MIB)

struct compiler {
    struct actor_program *program;
    bool may_branch;
    size_t size;
    struct arena *arena;
    struct error *error;
};

static const char *const answers[] = {"failure", "success", NULL};

static const struct key condition_keys[] = {
    NEEDED_KEY("text", &form_text, "the last answer had this output"),
    {0},
};

static const struct form condition_form = {FORM_EITHER, "condition",
                                           FORM_PARTS(WORD_OF(answers), MAP_OF(condition_keys))};

static const struct key if_keys[] = {
    NEEDED_KEY("answer", &condition_form, "what the last answer must have been"),
    NEEDED_KEY("then", &actor_script_form, "the requests if it was"),
    KEY("else", &actor_script_form, "the requests if it was not"),
    {0},
};

static const struct key repeat_keys[] = {
    NEEDED_KEY("times", &form_count, "how often, at most"),
    NEEDED_KEY("script", &actor_script_form, "one round"),
    KEY("until", &condition_form, "stop after a round whose last answer was so"),
    {0},
};

enum {
    MOST_PARAMETERS = 3
};

/* Gives their count. The keys come first. */
static size_t list_parameters(const struct cache_operation *operation,
                              struct key keys[MOST_PARAMETERS + 1])
{
    size_t count = 0;
    keys[count++] = (struct key)NEEDED_KEY("key", &form_text, "what it concerns");
    if (operation->key_count == 2)
        keys[count++] = (struct key)NEEDED_KEY("parent", &form_text, "the key of its directory");
    if (operation->has_value)
        keys[count++] = (struct key)NEEDED_KEY("text", &form_text, "the value");
    keys[count] = (struct key){0};
    return count;
}

static const struct form *build_item(const struct protocol *protocol, struct arena *arena)
{
    (void)protocol;
    struct key_list items = {0};
    for (size_t verb = 0; verb < VERB_ACTOR_COUNT; verb++) {
        struct key *keys = arena_new(arena, MOST_PARAMETERS + 1, sizeof *keys);
        const struct form *form = form_keep(MAP_OF(keys), arena);
        if (list_parameters(&cache_operations[verb], keys) == 1)
            form = form_keep(EITHER(&form_text, form), arena);
        key_list_add(&items, (struct key)KEY(cache_operations[verb].name, form, "one request"),
                     arena);
    }
    key_list_add(&items,
                 (struct key)KEY("if", form_keep(MAP_OF(if_keys), arena), "a performer's choice"),
                 arena);
    key_list_add(
        &items,
        (struct key)KEY("repeat", form_keep(MAP_OF(repeat_keys), arena), "a performer's loop"),
        arena);
    return form_keep(FORM(MAP, .keys = items.items, .least = 1, .most = 1), arena);
}

const struct form actor_script_form = {FORM_LIST, "script", .item = BUILT_BY(build_item),
                                       .least = 1};

static bool compile_list(struct compiler *compiler, const struct yaml *list);

static uint32_t here(const struct compiler *compiler)
{
    return (uint32_t)compiler->program->instructions.count;
}

static Cache__Instruction *emit(struct compiler *compiler, Cache__Instruction__Kind kind)
{
    Cache__Instruction *instruction = arena_new(compiler->arena, 1, sizeof *instruction);
    cache__instruction__init(instruction);
    instruction->kind = kind;
    compiler->size += sizeof *instruction;
    return *ARRAY_ADD(&compiler->arena->allocator, &compiler->program->instructions) = instruction;
}

static bool read_parameters(const struct yaml *given, struct binding *binding, struct error *error)
{
    const struct cache_operation *operation = &cache_operations[binding->verb];
    struct key keys[MOST_PARAMETERS + 1];
    size_t count = list_parameters(operation, keys);
    if (count == 1 && given->kind != YAML_MAP)
        return yaml_as_bytes(given, &binding->keys[0], error);
    if (!key_table_check(given, operation->name, keys, error))
        return false;
    for (size_t i = 0; i < count; i++) {
        if (!yaml_require(given, operation->name, keys[i].name, error) ||
            !yaml_as_bytes(yaml_get(given, keys[i].name),
                           i < operation->key_count ? &binding->keys[i] : &binding->value, error))
            return false;
    }
    return true;
}

static bool compile_request(struct compiler *compiler, enum cache_verb verb,
                            const struct yaml *given)
{
    struct binding binding = {.verb = verb, .key_count = cache_operations[verb].key_count};
    if (!read_parameters(given, &binding, compiler->error))
        return false;
    if (!binding_is_valid(&binding))
        return position_error(given->position, compiler->error,
                              "a key has 1 to %d bytes and is not its own parent, and a text has "
                              "at most 1MiB",
                              CACHE_MAX_KEY_BYTES);
    compiler->size += binding.keys[0].size + binding.keys[1].size + binding.value.size;
    emit(compiler, CACHE__INSTRUCTION__KIND__REQUEST)->number =
        (uint32_t)compiler->program->requests.count;
    *ARRAY_ADD(&compiler->arena->allocator, &compiler->program->requests) = binding;
    return true;
}

/* Gives a branch that is taken if the last answer's match is as said; or NULL. */
static Cache__Instruction *emit_branch(struct compiler *compiler, const struct yaml *condition,
                                       bool if_matches)
{
    size_t succeeds = 1;
    struct bytes text = {0};
    struct error *error = compiler->error;
    if (condition->kind == YAML_MAP
            ? !key_table_check(condition, "a condition", condition_keys, error) ||
                  !key_table_require(condition, "a condition", condition_keys, error) ||
                  !yaml_as_bytes(yaml_get(condition, "text"), &text, error)
            : !yaml_as_choice(condition, answers, SIZE_MAX, "condition", &succeeds, error))
        return NULL;
    Cache__Instruction *branch = emit(compiler, CACHE__INSTRUCTION__KIND__BRANCH);
    branch->if_matches = if_matches;
    branch->wants_success = succeeds != 0;
    branch->wants_output = condition->kind == YAML_MAP;
    branch->output = message_field(text);
    compiler->size += text.size;
    return branch;
}

static bool compile_if(struct compiler *compiler, const struct yaml *map)
{
    if (!key_table_check(map, "if", if_keys, compiler->error) ||
        !key_table_require(map, "if", if_keys, compiler->error))
        return false;
    Cache__Instruction *branch = emit_branch(compiler, yaml_get(map, "answer"), false);
    if (!branch || !compile_list(compiler, yaml_get(map, "then")))
        return false;
    Cache__Instruction *skip = emit(compiler, CACHE__INSTRUCTION__KIND__JUMP);
    branch->target = here(compiler);
    bool ok = !yaml_get(map, "else") || compile_list(compiler, yaml_get(map, "else"));
    skip->target = here(compiler);
    return ok;
}

static bool compile_repeat(struct compiler *compiler, const struct yaml *map)
{
    uint64_t times = 0;
    if (!key_table_check(map, "repeat", repeat_keys, compiler->error) ||
        !key_table_require(map, "repeat", repeat_keys, compiler->error) ||
        !yaml_as_count(yaml_get(map, "times"), &times, compiler->error))
        return false;
    if (times < 1 || times > INT32_MAX)
        return position_error(yaml_get(map, "times")->position, compiler->error,
                              "times must be from 1 to %d", INT32_MAX);
    uint32_t opening = here(compiler);
    emit(compiler, CACHE__INSTRUCTION__KIND__LOOP)->number = (uint32_t)times;
    if (!compile_list(compiler, yaml_get(map, "script")))
        return false;
    const struct yaml *until = yaml_get(map, "until");
    Cache__Instruction *leave = until ? emit_branch(compiler, until, true) : NULL;
    emit(compiler, CACHE__INSTRUCTION__KIND__AGAIN)->target = opening;
    if (leave)
        leave->target = here(compiler);
    return leave || !until;
}

static bool compile_item(struct compiler *compiler, const struct yaml *item)
{
    enum {
        ITEM_IF = VERB_ACTOR_COUNT,
        ITEM_REPEAT,
        ITEM_COUNT
    };
    const char *names[ITEM_COUNT] = {[ITEM_IF] = "if", [ITEM_REPEAT] = "repeat"};
    for (size_t verb = 0; verb < VERB_ACTOR_COUNT; verb++)
        names[verb] = cache_operations[verb].name;
    if (item->kind != YAML_MAP || item->count != 1)
        return position_error(item->position, compiler->error,
                              "a script's item is one request, such as `read: KEY`");
    size_t index = 0;
    const struct yaml *name = item->items[0].key, *given = item->items[0].value;
    if (!yaml_as_choice(name, names, ITEM_COUNT, "request", &index, compiler->error))
        return false;
    if (index < VERB_ACTOR_COUNT)
        return compile_request(compiler, (enum cache_verb)index, given);
    if (!compiler->may_branch)
        return position_error(name->position, compiler->error, "'%s' needs kind: performer",
                              names[index]);
    return index == ITEM_IF ? compile_if(compiler, given) : compile_repeat(compiler, given);
}

static bool compile_list(struct compiler *compiler, const struct yaml *list)
{
    if (!yaml_expect(list, YAML_LIST, "a script", compiler->error))
        return false;
    if (list->count == 0)
        return position_error(list->position, compiler->error, "a script needs a request");
    for (size_t i = 0; i < list->count; i++) {
        if (!compile_item(compiler, list->items[i].value))
            return false;
    }
    return true;
}

bool actor_program_compile(struct actor_program *program, const struct yaml *list, bool may_branch,
                           struct arena *arena, struct error *error)
{
    struct compiler compiler = {program, may_branch, 0, arena, error};
    return compile_list(&compiler, list) &&
           (!may_branch || compiler.size <= MOST_SCRIPT_BYTES ||
            position_error(list->position, error, "a performer's script has at most 4MiB"));
}
