#include "harness/tools/description/template.h"

#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/suggest.h"
#include "base/yaml/access.h"

#define ARGUMENTS "{arguments}"

enum placeholder {
    PLACE_NODE,
    PLACE_FOLDER,
    PLACE_STATE,
    PLACE_CONFIG,
    PLACE_CONFLICTS,
    PLACE_PORT,
    PLACE_ADDRESS,
    PLACE_UID,
    PLACE_PEERS,
    PLACE_PEER,
    PLACE_PEER_PORT,
    PLACE_PEER_ADDRESS,
    PLACE_PEER_FOLDER,
    PLACE_COUNT,
};

static const char *const names[PLACE_COUNT] = {
    "node", "folder", "state", "config",    "conflicts",    "port",       "address",
    "uid",  "peers",  "peer",  "peer_port", "peer_address", "peer_folder"};

enum {
    OF_PORT = 1 << PLACE_PORT | 1 << PLACE_ADDRESS,
    OF_PEER = (1 << PLACE_COUNT) - (1 << PLACE_PEER),
};

struct words {
    const char **items;
    size_t count, capacity;
};

/* Takes the plain text up to the next placeholder, and that. PLACE_COUNT if none came. With an
 * unknown one, `*rest` stays at its brace and nothing is taken. */
static enum placeholder take(struct bytes *rest, struct bytes *plain)
{
    const char *start = (const char *)rest->data, *brace = memchr(start, '{', rest->size);
    size_t taken = brace ? (size_t)(brace - start) : rest->size, left = rest->size - taken;
    enum placeholder found = PLACE_COUNT;
    *plain = bytes_of(start, taken);
    if (left >= 2 && brace[1] == '{') {
        plain->size++;
        taken += 2;
    }
    for (enum placeholder place = 0; brace && place < PLACE_COUNT; place++) {
        size_t size = strlen(names[place]);
        if (left >= size + 2 && memcmp(brace + 1, names[place], size) == 0 &&
            brace[size + 1] == '}') {
            found = place;
            taken += size + 2;
        }
    }
    *rest = bytes_of(start + taken, rest->size - taken);
    return found;
}

/* A bit for each placeholder. `*rest` ends up empty, or at an unknown one. */
static unsigned scan(struct bytes *rest)
{
    unsigned found = 0;
    for (size_t before = SIZE_MAX; rest->size > 0 && rest->size < before;) {
        struct bytes plain;
        before = rest->size;
        found |= 1U << take(rest, &plain);
    }
    return found;
}

static unsigned mentions(const struct yaml *node)
{
    unsigned found = scan(&(struct bytes){(const uint8_t *)node->text, node->size});
    ARRAY_EACH (item, node)
        found |= mentions(item->value);
    return found;
}

bool template_check_text(const struct yaml *text, struct error *error)
{
    const char *given = "";
    if (text->kind == YAML_MAP)
        return position_error(text->position, error,
                              "this must be text; put a placeholder in quotes, as in \"{folder}\"");
    if (!yaml_as_text(text, &given, error))
        return false;
    struct bytes rest = bytes_of_text(given);
    scan(&rest);
    if (rest.size == 0)
        return true;
    const char *name = (const char *)rest.data + 1;
    char *typed = memory_copy(NULL, name, MIN(strcspn(name, "}\n"), 40));
    size_t index;
    if (suggest_choose(typed, names, PLACE_COUNT, "placeholder", &index, error))
        error_input(error, "'{%s' lacks its '}'", typed);
    memory_free(NULL, typed);
    error_wrap(error, "write {{ for a plain brace");
    return position_blame(text->position, error);
}

static bool check_arguments(const struct yaml *list, bool is_inner, struct error *error)
{
    ARRAY_EACH (item, list) {
        const struct yaml *argument = item->value;
        if (argument->kind == YAML_LIST && !is_inner
                ? !check_arguments(argument, true, error)
                : strcmp(argument->text, ARGUMENTS) != 0 && !template_check_text(argument, error))
            return false;
    }
    return true;
}

bool template_check_command(const struct yaml *command, struct error *error)
{
    if (command->kind != YAML_LIST || command->count == 0)
        return position_error(command->position, error,
                              "a command is a list, [PROGRAM, ARGUMENT, ...], since no shell "
                              "reads it");
    const struct yaml *program = command->items[0].value;
    if (program->kind != YAML_TEXT || !*program->text || strchr(program->text, '{'))
        return position_error(program->position, error,
                              "a command starts with a program's name or path, as plain text");
    return check_arguments(command, false, error);
}

bool template_has_port(const struct yaml *command)
{
    return mentions(command) & OF_PORT;
}

static void put_value(struct buffer *to, enum placeholder place,
                      const struct template_values *values, const struct template_peer *peer)
{
    const char *const texts[PLACE_COUNT + 1] = {
        [PLACE_NODE] = values->node,           [PLACE_FOLDER] = values->folder,
        [PLACE_STATE] = values->state,         [PLACE_CONFIG] = values->config,
        [PLACE_CONFLICTS] = values->conflicts, [PLACE_PEER] = peer->name,
        [PLACE_PEER_FOLDER] = peer->folder,
    };
    if (texts[place])
        buffer_append_text(to, texts[place]);
    if (place == PLACE_ADDRESS || place == PLACE_PEER_ADDRESS)
        buffer_append_text(to, "127.0.0.1:");
    if (place == PLACE_ADDRESS || place == PLACE_PORT)
        buffer_printf(to, "%u", values->port);
    if (place == PLACE_PEER_ADDRESS || place == PLACE_PEER_PORT)
        buffer_printf(to, "%u", peer->port);
    if (place == PLACE_UID)
        buffer_printf(to, "%u", (unsigned)geteuid());
    for (size_t i = 0; place == PLACE_PEERS && i < values->peer_count; i++)
        buffer_printf(to, "%s127.0.0.1:%u", i ? "," : "", values->peers[i].port);
}

static void fill(struct buffer *to, struct bytes text, const struct template_values *values,
                 const struct template_peer *peer)
{
    while (text.size > 0) {
        struct bytes plain;
        enum placeholder place = take(&text, &plain);
        buffer_append(to, plain.data, plain.size);
        put_value(to, place, values, peer);
    }
}

/* The peers to go through for something that mentions these: all of them, or one that is blank. */
static const struct template_peer *turns(const struct template_values *values, unsigned found,
                                         size_t *count)
{
    static const struct template_peer nobody;
    *count = found & OF_PEER ? values->peer_count : 1;
    return found & OF_PEER ? values->peers : &nobody;
}

const char *template_text(const char *text, const struct template_values *values,
                          struct arena *arena)
{
    struct buffer filled = {.allocator = &arena->allocator};
    for (size_t size, count; *text; text += size) {
        size = strcspn(text, "\n");
        size += text[size] == '\n';
        struct bytes rest = bytes_of(text, size);
        const struct template_peer *peers = turns(values, scan(&rest), &count);
        for (size_t i = 0; i < count; i++)
            fill(&filled, bytes_of(text, size), values, &peers[i]);
    }
    return buffer_text(&filled);
}

static void add_words(struct words *words, const struct yaml *argument,
                      const struct template_values *values, const struct template_peer *peer,
                      struct arena *arena)
{
    if (argument->kind == YAML_LIST) {
        ARRAY_EACH (item, argument)
            add_words(words, item->value, values, peer, arena);
    } else if (strcmp(argument->text, ARGUMENTS) == 0) {
        for (size_t i = 0; values->arguments && i < values->arguments->count; i++)
            *ARRAY_ADD(&arena->allocator, words) = values->arguments->items[i].value->text;
    } else {
        struct buffer word = {.allocator = &arena->allocator};
        fill(&word, bytes_of_text(argument->text), values, peer);
        *ARRAY_ADD(&arena->allocator, words) = buffer_text(&word);
    }
}

const char **template_command(const struct yaml *command, const struct template_values *values,
                              struct arena *arena)
{
    struct words words = {0};
    ARRAY_EACH (item, command) {
        size_t count;
        const struct template_peer *peers = turns(values, mentions(item->value), &count);
        for (size_t i = 0; i < count; i++)
            add_words(&words, item->value, values, &peers[i], arena);
    }
    *ARRAY_ADD(&arena->allocator, &words) = NULL;
    return words.items;
}
