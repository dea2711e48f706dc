#include "harness/linearize/jepsen/jepsen.h"

#include <string.h>

#include "base/array.h"
#include "base/encoding.h"
#include "base/suggest.h"
#include "base/system/input.h"
#include "base/table.h"
#include "harness/linearize/jepsen/events.h"

#define MOST_FILE_BYTES (2048 * MIB)

enum event_type {
    EVENT_INVOKE,
    EVENT_OK,
    EVENT_FAIL,
    EVENT_INFO
};

static const char *const types[] = {":invoke", ":ok", ":fail", ":info", NULL};
static const char *const functions[] = {
    [REGISTER_READ] = ":read", [REGISTER_WRITE] = ":write", [REGISTER_CAS] = ":cas", NULL};

struct jepsen_call {
    struct register_call call; /* first, so that the register model can read it */
    size_t line;
    bool says_nothing;
};

struct jepsen_process {
    struct table_link link;
    const char *name;
    struct jepsen_call *waiting; /* or NULL */
    size_t index;                /* of that call's operation */
};

struct jepsen_loader {
    struct edn_reader reader;
    struct jepsen_reading reading;
    struct arena *arena;
    struct table processes;
    ARRAY(struct linear_operation) operations;
    int64_t event_count;
    const char *counted; /* how far `line` has been counted */
    size_t line;
};

static struct bytes spelling_of(const struct edn *value)
{
    return bytes_of(value->start, (size_t)(value->end - value->start));
}

/* Values */

bool jepsen_parse_value(struct bytes text, uint64_t *value)
{
    *value = REGISTER_NIL;
    if (bytes_compare(text, bytes_of_text("nil")) == 0)
        return true;
    size_t first = text.size && (text.data[0] == '-' || text.data[0] == '+');
    size_t end = text.size - (text.size && text.data[text.size - 1] == 'N'); /* a BigInt */
    uint64_t magnitude = 0;
    for (size_t i = first; i < end; i++) {
        uint64_t digit = (uint64_t)text.data[i] - '0';
        if (digit > 9 || magnitude > (INT64_MAX - digit) / 10)
            return false;
        magnitude = magnitude * 10 + digit;
    }
    *value = first && text.data[0] == '-' ? -magnitude : magnitude;
    return first < end;
}

static bool read_number(const struct jepsen_loader *loader, const struct edn *value,
                        uint64_t *number, struct error *error)
{
    return jepsen_parse_value(spelling_of(value), number) ||
           edn_refuse(&loader->reader, value->start, error,
                      "a register holds nil or a whole number below 2^63, and '%s' is neither",
                      edn_quote(&loader->reader, value));
}

static bool is_pair(const struct edn *value)
{
    return value->kind == EDN_SEQUENCE && value->count == 2;
}

/* jepsen.independent writes each value as [KEY VALUE]. */
static const struct edn *key_of(enum register_verb verb, const struct edn *value)
{
    if (!value || !is_pair(value))
        return NULL;
    return verb != REGISTER_CAS || is_pair(value->first->next) ? value->first : NULL;
}

/* Fills in the call, whose verb is set. */
static bool read_arguments(const struct jepsen_loader *loader, const struct jepsen_event *event,
                           struct register_call *call, struct error *error)
{
    const struct edn *key = key_of(call->verb, event->value);
    const struct edn *value = key ? key->next : event->value;
    if (!value && call->verb == REGISTER_READ && edn_is(event->type, ":invoke"))
        return true;
    if (!value)
        return edn_refuse(&loader->reader, event->function->start, error, "this %s has no :value",
                          functions[call->verb]);
    if (call->verb != REGISTER_CAS)
        return read_number(loader, value, &call->value, error);
    if (!is_pair(value))
        return edn_refuse(&loader->reader, value->start, error,
                          "a :cas takes [FROM TO], and not '%s'",
                          edn_quote(&loader->reader, value));
    return read_number(loader, value->first, &call->expected, error) &&
           read_number(loader, value->first->next, &call->value, error);
}

static bool read_word(const struct jepsen_loader *loader, const struct edn *word,
                      const char *const *choices, const char *what, size_t *choice,
                      struct error *error)
{
    struct error cause;
    return suggest_choose(edn_quote(&loader->reader, word), choices, SIZE_MAX, what, choice,
                          &cause) ||
           edn_refuse(&loader->reader, word->start, error, "%s", cause.message);
}

/* Events */

static struct jepsen_process *process_of(struct jepsen_loader *loader, const struct edn *word)
{
    const char *name =
        arena_printf(loader->reader.arena, "process %s", edn_quote(&loader->reader, word));
    uint64_t hash = hash_bytes(0, word->start, spelling_of(word).size);
    TABLE_EACH (process, &loader->processes, hash, struct jepsen_process, link) {
        if (strcmp(process->name, name) == 0)
            return process;
    }
    struct jepsen_process *process = arena_new(loader->arena, 1, sizeof *process);
    process->name = memory_copy_text(&loader->arena->allocator, name);
    table_insert(&loader->processes, &process->link, hash);
    return process;
}

static const char *name_key(struct arena *arena, const struct edn *key)
{
    return key ? arena_printf(arena, "key %.*s", (int)spelling_of(key).size, key->start) : NULL;
}

static bool invoke(struct jepsen_loader *loader, const struct jepsen_event *event,
                   struct jepsen_process *process, enum register_verb verb, struct error *error)
{
    if (process->waiting)
        return edn_refuse(&loader->reader, event->process->start, error,
                          "%s is still waiting for its %s of line %zu", process->name,
                          functions[process->waiting->call.verb], process->waiting->line);
    for (; loader->counted < event->process->start; loader->counted++)
        loader->line += *loader->counted == '\n';
    struct jepsen_call *call = arena_new(loader->arena, 1, sizeof *call);
    *call = (struct jepsen_call){.call.verb = verb, .line = loader->line};
    if (!read_arguments(loader, event, &call->call, error))
        return false;
    const char *key = name_key(loader->arena, key_of(verb, event->value));
    if (loader->operations.count && !key != !loader->operations.items[0].key)
        return edn_refuse(&loader->reader, (event->value ? event->value : event->function)->start,
                          error,
                          "either every value is a pair [KEY VALUE], or none is; line %zu "
                          "differs",
                          jepsen_line(&loader->operations.items[0]));
    process->waiting = call;
    process->index = loader->operations.count;
    *ARRAY_ADD(NULL, &loader->operations) = (struct linear_operation){
        key, process->name, loader->event_count, LINEAR_OPEN, .data = call};
    return true;
}

/* An answer repeats its request, but for what a read found. */
static bool take_answer(const struct jepsen_loader *loader, const struct jepsen_event *event,
                        struct jepsen_call *call, const char *key, struct error *error)
{
    struct register_call answer = {.verb = call->call.verb};
    if (!read_arguments(loader, event, &answer, error))
        return false;
    const char *answered_key = name_key(loader->reader.arena, key_of(answer.verb, event->value));
    if (answer.verb == REGISTER_READ)
        call->call.value = answer.value;
    if (answer.value == call->call.value && answer.expected == call->call.expected &&
        strcmp(key ? key : "", answered_key ? answered_key : "") == 0)
        return true;
    return edn_refuse(&loader->reader, event->value->start, error,
                      "'%s' does not match the :invoke of line %zu",
                      edn_quote(&loader->reader, event->value), call->line);
}

static bool complete(struct jepsen_loader *loader, const struct jepsen_event *event,
                     struct jepsen_process *process, enum event_type type, struct error *error)
{
    struct jepsen_call *call = process->waiting;
    if (!call)
        return edn_refuse(&loader->reader, event->type->start, error,
                          "%s has no :invoke for this %s to answer", process->name, types[type]);
    if (!edn_is(event->function, functions[call->call.verb]))
        return edn_refuse(&loader->reader, event->function->start, error,
                          "%s is waiting for its %s of line %zu", process->name,
                          functions[call->call.verb], call->line);
    process->waiting = NULL;
    if (type == EVENT_INFO)
        return true;
    struct linear_operation *operation = &loader->operations.items[process->index];
    operation->end = loader->event_count;
    if (type == EVENT_FAIL) {
        bool gives_reason = event->has_error || (event->value && *event->value->start == ':');
        call->call.refused = true;
        call->says_nothing =
            call->call.verb != REGISTER_CAS || gives_reason || loader->reading.ignores_failed_cas;
    }
    return call->says_nothing || take_answer(loader, event, call, operation->key, error);
}

static bool take_event(void *context, const struct jepsen_event *event, struct error *error)
{
    struct jepsen_loader *loader = context;
    size_t type, verb;
    if (!read_word(loader, event->type, types, "type", &type, error) ||
        !read_word(loader, event->function, functions, "register function", &verb, error))
        return false;
    struct jepsen_process *process = process_of(loader, event->process);
    loader->event_count++;
    return type == EVENT_INVOKE ? invoke(loader, event, process, (enum register_verb)verb, error)
                                : complete(loader, event, process, (enum event_type)type, error);
}

/* The file */

size_t jepsen_line(const struct linear_operation *operation)
{
    return ((const struct jepsen_call *)operation->data)->line;
}

static void show_operation(struct buffer *to, const struct linear_operation *operation)
{
    register_model.show_operation(to, operation);
    buffer_printf(to, " (line %zu)", jepsen_line(operation));
}

static bool read_events(struct jepsen_loader *loader, struct error *error)
{
    struct edn_reader *reader = &loader->reader;
    const char *first_nul = strchr(reader->text, '\0');
    if (first_nul != reader->end)
        return edn_refuse(reader, first_nul, error,
                          "this is a NUL byte, so the file is not text; give Jepsen's history.edn, "
                          "history.txt or jepsen.log, uncompressed");
    return jepsen_each_event(reader, take_event, loader, error) &&
           (loader->operations.count ||
            edn_refuse(reader, reader->text, error, "this holds no operations"));
}

static void keep_operations(const struct jepsen_loader *loader, struct jepsen_history *history)
{
    *history = (struct jepsen_history){
        .model = register_model,
        .operations =
            arena_new(loader->arena, loader->operations.count, sizeof *history->operations),
    };
    history->model.initial_number = loader->reading.initial;
    history->model.show_operation = show_operation;
    ARRAY_EACH (operation, &loader->operations) {
        if (!((const struct jepsen_call *)operation->data)->says_nothing)
            history->operations[history->count++] = *operation;
    }
}

bool jepsen_load(struct jepsen_history *history, const char *path, struct jepsen_reading reading,
                 struct arena *arena, struct error *error)
{
    struct buffer raw = {0}, text = {0};
    bool is_read = input_read(path, MOST_FILE_BYTES, &raw, error);
    if (is_read)
        encoding_normalise(&text, buffer_bytes(&raw));
    buffer_free(&raw);

    struct arena event_arena;
    arena_init(&event_arena, NULL);
    const char *start = buffer_text(&text);
    struct jepsen_loader loader = {
        .reader = {path, start, start, start + text.size, .arena = &event_arena},
        .reading = reading,
        .arena = arena,
        .counted = start,
        .line = 1,
    };
    is_read = is_read && read_events(&loader, error);
    if (is_read)
        keep_operations(&loader, history);
    ARRAY_FREE(NULL, &loader.operations);
    table_free(&loader.processes);
    arena_clear(&event_arena);
    buffer_free(&text);
    return is_read;
}
