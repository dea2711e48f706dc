/* Builds a tree from libyaml's events, and adds the limits that the library lacks. */
#include "base/yaml/tree.h"

#include <ctype.h>
#include <errno.h>
#include <string.h>
#include <yaml.h>

#include "base/array.h"
#include "base/encoding.h"
#include "base/system/input.h"
#include "base/table.h"
#include "base/text.h"
#include "base/yaml/base64.h"

/* How much a value holds, with its aliases expanded. */
struct extent {
    size_t values, bytes, depth;
};

/* An anchor, or a key of a map. */
struct named {
    struct table_link link;
    const char *name;
    struct yaml *node;
    struct extent extent;
};

struct loader {
    yaml_parser_t parser;
    yaml_event_t event;
    struct bytes source;
    const char *name;
    struct arena *arena, scratch;
    struct table anchors;
    struct extent total; /* its depth is the deepest point of the value being read */
    struct error *error;
};

static struct position position_of(const struct loader *loader, yaml_mark_t mark)
{
    return (struct position){loader->name, (uint32_t)mark.line + 1, (uint32_t)mark.column + 1};
}

static struct position here(const struct loader *loader)
{
    return position_of(loader, loader->event.start_mark);
}

static const char *printable(struct loader *loader, const char *text)
{
    return text_escaped(&loader->scratch.allocator, bytes_of(text, strnlen(text, 100)));
}

/* Text that was pasted from a web page or a chat has faults that are hard to see. */
static const char *pasting_fault(struct bytes source, size_t line)
{
    const char *at = (const char *)source.data, *end = at + source.size;
    for (; line > 0 && at < end; at++)
        line -= *at == '\n';
    const char *line_end = memchr(at, '\n', (size_t)(end - at));
    size_t size = (size_t)((line_end ? line_end : end) - at);
    if (size >= 3 && memcmp(at, "```", 3) == 0)
        return "a Markdown fence";
    return memmem(at, size, "\xc2\xa0", 2) ? "a no-break space" : NULL;
}

static bool explain_syntax(struct loader *loader)
{
    const yaml_parser_t *parser = &loader->parser;
    const char *problem = parser->problem ? parser->problem : "out of memory";
    if (parser->error == YAML_READER_ERROR) /* it comes with an offset only */
        return position_error(position_in(loader->name, loader->source, parser->problem_offset),
                              loader->error, "%s; save the file as UTF-8 text", problem);
    struct position at = position_of(loader, parser->problem_mark);
    if (parser->buffer.pointer && *parser->buffer.pointer == '\t')
        return position_error(at, loader->error, "YAML is indented with spaces, not tabs");
    for (size_t back = 0; back <= MIN(parser->problem_mark.line, 1); back++) {
        const char *fault = pasting_fault(loader->source, parser->problem_mark.line - back);
        if (fault)
            return position_error(at, loader->error, "%s; line %zu has %s", problem, at.line - back,
                                  fault);
    }
    if (!parser->context || parser->context_mark.line == parser->problem_mark.line)
        return position_error(at, loader->error, "%s", problem);
    return position_error(at, loader->error, "%s, %s that starts on line %zu", problem,
                          parser->context, parser->context_mark.line + 1);
}

static bool advance(struct loader *loader)
{
    yaml_event_delete(&loader->event);
    return yaml_parser_parse(&loader->parser, &loader->event) || explain_syntax(loader);
}

static struct named *find_name(const struct table *table, const char *name)
{
    TABLE_EACH (named, table, hash_text(0, name), struct named, link) {
        if (strcmp(named->name, name) == 0)
            return named;
    }
    return NULL;
}

static struct named *add_name(struct loader *loader, struct table *table, const char *name)
{
    struct named *named = arena_new(&loader->scratch, 1, sizeof *named);
    named->name = name;
    table_insert(table, &named->link, hash_text(0, name));
    return named;
}

static bool account(struct loader *loader, struct extent extent, size_t depth)
{
    loader->total.values += extent.values;
    loader->total.bytes += extent.bytes;
    loader->total.depth = MAX(loader->total.depth, depth + extent.depth);
    if (depth + extent.depth > YAML_MAX_DEPTH)
        return position_error(here(loader), loader->error, "nested more than %d levels deep",
                              YAML_MAX_DEPTH);
    if (loader->total.values > YAML_MAX_VALUES || loader->total.bytes > 2 * (size_t)YAML_MAX_BYTES)
        return position_error(here(loader), loader->error,
                              "too large: more than %d values or %d MiB, with aliases expanded",
                              YAML_MAX_VALUES, 2 * YAML_MAX_BYTES >> 20);
    return true;
}

static struct yaml *load_alias(struct loader *loader, size_t depth)
{
    const char *name = (const char *)loader->event.data.alias.anchor;
    const struct named *anchor = find_name(&loader->anchors, name);
    if (!anchor) {
        position_error(here(loader), loader->error, "no anchor named '%s' ends before this alias",
                       printable(loader, name));
        return NULL;
    }
    return account(loader, anchor->extent, depth) ? anchor->node : NULL;
}

static struct yaml *load_scalar(struct loader *loader)
{
    struct bytes text = bytes_of(loader->event.data.scalar.value, loader->event.data.scalar.length);
    const char *tag = (const char *)loader->event.data.scalar.tag;
    if (tag && strcmp(tag, "tag:yaml.org,2002:binary") == 0) {
        struct buffer raw = {.allocator = &loader->scratch.allocator};
        if (!base64_decode(&raw, text)) {
            position_error(here(loader), loader->error, "!!binary needs base64 text");
            return NULL;
        }
        text = buffer_bytes(&raw);
    } else if (tag && strncmp(tag, "tag:yaml.org,2002:", 18) != 0) {
        position_error(here(loader), loader->error, "unknown tag '%s'; put text in quotes",
                       printable(loader, tag));
        return NULL;
    }
    struct yaml *node = yaml_new_bytes(loader->arena, text);
    if (!tag && loader->event.data.scalar.style == YAML_PLAIN_SCALAR_STYLE &&
        (text.size == 0 || strcmp(node->text, "~") == 0 || strcmp(node->text, "null") == 0))
        node->kind = YAML_NOTHING;
    return node;
}

static struct yaml *load_value(struct loader *loader, size_t depth);

static struct yaml *load_key(struct loader *loader, struct table *keys, size_t depth)
{
    struct position at = here(loader);
    struct yaml *key = load_value(loader, depth);
    if (!key)
        return NULL;
    if (key->size == 0 || strlen(key->text) != key->size) {
        position_error(at, loader->error, "a key must be a word");
        return NULL;
    }
    const struct named *earlier = find_name(keys, key->text);
    if (earlier) {
        position_error(at, loader->error, "the key '%s' is already given on line %u",
                       printable(loader, key->text), earlier->node->position.line);
        return NULL;
    }
    add_name(loader, keys, key->text)->node = key;
    return advance(loader) ? key : NULL;
}

/* In braces, `size: 1,5MB` is a size of 1, and a key 5MB with no value. */
static bool check_comma(struct loader *loader, const struct yaml *before, struct yaml_item item)
{
    struct position at = before->position, next = item.key->position;
    bool is_one_number = item.value->kind == YAML_NOTHING && before->size > 0 &&
                         isdigit((unsigned char)before->text[before->size - 1]) &&
                         isdigit((unsigned char)item.key->text[0]) && next.line == at.line &&
                         next.column == at.column + before->size + 1;
    return !is_one_number ||
           position_error(at, loader->error,
                          "'%s,%s': a comma may mark decimals or thousands; use a point, or none, "
                          "and put text in quotes",
                          printable(loader, before->text), printable(loader, item.key->text));
}

static struct yaml *load_collection(struct loader *loader, enum yaml_kind kind, size_t depth)
{
    struct yaml *node = yaml_new(loader->arena, kind);
    struct table keys = {.allocator = &loader->scratch.allocator};
    while (advance(loader)) {
        if (loader->event.type == YAML_SEQUENCE_END_EVENT ||
            loader->event.type == YAML_MAPPING_END_EVENT)
            return node;
        struct yaml_item item = {0};
        if (kind == YAML_MAP && !(item.key = load_key(loader, &keys, depth + 1)))
            return NULL;
        if (!(item.value = load_value(loader, depth + 1)))
            return NULL;
        if (item.key && node->count > 0 &&
            !check_comma(loader, node->items[node->count - 1].value, item))
            return NULL;
        *ARRAY_ADD(&loader->arena->allocator, node) = item;
    }
    return NULL;
}

/* Starts at the value's first event, and stops at its last. */
static struct yaml *load_value(struct loader *loader, size_t depth)
{
    const yaml_event_t *event = &loader->event;
    if (event->type == YAML_ALIAS_EVENT)
        return load_alias(loader, depth);
    bool is_scalar = event->type == YAML_SCALAR_EVENT;
    bool is_map = event->type == YAML_MAPPING_START_EVENT;
    const yaml_char_t *given = is_scalar ? event->data.scalar.anchor
                               : is_map  ? event->data.mapping_start.anchor
                                         : event->data.sequence_start.anchor;
    const char *name = given ? arena_printf(&loader->scratch, "%s", (const char *)given) : NULL;
    struct position at = here(loader);
    struct extent before = loader->total;
    loader->total.depth = 0;
    if (!account(loader, (struct extent){1, is_scalar ? event->data.scalar.length : 0, 0}, depth))
        return NULL;
    struct yaml *node = is_scalar ? load_scalar(loader)
                                  : load_collection(loader, is_map ? YAML_MAP : YAML_LIST, depth);
    if (!node)
        return NULL;
    node->position = at;
    if (name) {
        struct named *anchor = find_name(&loader->anchors, name);
        anchor = anchor ? anchor : add_name(loader, &loader->anchors, name);
        anchor->node = node;
        anchor->extent =
            (struct extent){loader->total.values - before.values,
                            loader->total.bytes - before.bytes, loader->total.depth - depth};
    }
    loader->total.depth = MAX(loader->total.depth, before.depth);
    return node;
}

static struct yaml *load_stream(struct loader *loader)
{
    struct yaml *root = NULL;
    while (advance(loader) && loader->event.type != YAML_STREAM_END_EVENT) {
        if (loader->event.type != YAML_DOCUMENT_START_EVENT)
            continue;
        struct yaml *document = advance(loader) ? load_value(loader, 0) : NULL;
        if (!document)
            return NULL;
        if (root && document->kind != YAML_NOTHING) {
            position_error(document->position, loader->error, "a file holds one document only");
            return NULL;
        }
        root = root ? root : document;
    }
    if (loader->event.type != YAML_STREAM_END_EVENT)
        return NULL;
    if (!root) {
        root = yaml_new(loader->arena, YAML_NOTHING);
        root->position = (struct position){loader->name, 1, 1};
    }
    return root;
}

struct yaml *yaml_load(struct arena *arena, const char *name, struct bytes source,
                       struct error *error)
{
    struct loader loader = {.arena = arena, .error = error};
    loader.name = arena_printf(arena, "%s", name);
    if (source.size > YAML_MAX_BYTES) {
        position_error(here(&loader), error, "the file is larger than %d MiB",
                       YAML_MAX_BYTES >> 20);
        return NULL;
    }
    if (!yaml_parser_initialize(&loader.parser)) {
        error_errno(error, ENOMEM, "%s", name);
        return NULL;
    }
    arena_init(&loader.scratch, NULL);
    loader.anchors.allocator = &loader.scratch.allocator;
    struct buffer text = {0};
    encoding_normalise(&text, source);
    loader.source = bytes_of(buffer_text(&text), text.size);
    yaml_parser_set_input_string(&loader.parser, loader.source.data, loader.source.size);
    struct yaml *root = load_stream(&loader);
    yaml_event_delete(&loader.event);
    yaml_parser_delete(&loader.parser);
    arena_clear(&loader.scratch);
    buffer_free(&text);
    return root;
}

struct yaml *yaml_load_file(struct arena *arena, const char *path, struct error *error)
{
    struct buffer source = {0};
    struct yaml *root = input_read(path, YAML_MAX_BYTES, &source, error)
                            ? yaml_load(arena, path, buffer_bytes(&source), error)
                            : NULL;
    buffer_free(&source);
    return root;
}
