#include "harness/cli/schema.h"

#include <ctype.h>
#include <string.h>

#include "base/units.h"
#include "harness/scenario/form.h"
#include "harness/scenario/scenario.h"

#define DECIMAL "([0-9]+\\.?[0-9]*|\\.[0-9]+)"
#define NUMBER DECIMAL "([eE][-+]?[0-9]+)?"

struct writer {
    const struct protocol *protocol;
    json_t *definitions;
    json_t *known; /* from the name of a form under this protocol, to that of its definition */
    struct arena arena;
};

static json_t *schema_of(struct writer *writer, const struct form *form);

/* A pattern has no flags, so each letter is given in both cases. */
static const char *any_word(struct writer *writer, const char *spaced_words)
{
    struct buffer pattern = {.allocator = &writer->arena.allocator};
    buffer_append_text(&pattern, "(");
    for (const unsigned char *at = (const unsigned char *)spaced_words; *at; at++) {
        if (isalpha(*at))
            buffer_printf(&pattern, "[%c%c]", tolower(*at), toupper(*at));
        else if (*at != ' ' || at[1])
            buffer_printf(&pattern, "%c", *at == ' ' ? '|' : *at);
    }
    buffer_append_text(&pattern, ")");
    return buffer_text(&pattern);
}

static const char *any_unit(struct writer *writer, void (*list)(struct buffer *to))
{
    struct buffer units = {.allocator = &writer->arena.allocator};
    list(&units);
    return any_word(writer, buffer_text(&units));
}

/* To the parser every scalar is text, but an editor takes 12 for a number, and "12" for a string.
 * `other` is the type that it may also see, or NULL. */
static json_t *scalar(struct writer *writer, const char *other, const char *pattern,
                      const char *hint)
{
    return json_pack("{so ss ss}", "type",
                     other ? json_pack("[ss]", other, "string") : json_string("string"), "pattern",
                     arena_printf(&writer->arena, "^\\s*(%s)\\s*$", pattern), "patternErrorMessage",
                     hint);
}

/* A `most` below 0 is none. */
static json_t *within(json_t *schema, int64_t least, int64_t most)
{
    json_object_set_new(schema, "minimum", json_integer(least));
    if (most >= 0)
        json_object_set_new(schema, "maximum", json_integer(most));
    return schema;
}

static json_t *duration(struct writer *writer, bool has_sign)
{
    const char *pattern =
        arena_printf(&writer->arena, "%s((" DECIMAL "\\s*%s\\s*)+|0+\\.?0*)",
                     has_sign ? "[-+]?\\s*" : "", any_unit(writer, units_list_duration));
    const char *hint = "Write a duration, such as 20ms, 1.5s or 1h30m.";
    return within(scalar(writer, "number", pattern, hint), 0, 0);
}

static json_t *quantity(struct writer *writer, const struct form *form)
{
    struct arena *arena = &writer->arena;
    switch (form->kind) {
    case FORM_TRUTH:
        return scalar(writer, "boolean", any_word(writer, "true false yes no on off"),
                      "Write true or false.");
    case FORM_MODE:
        return within(scalar(writer, "integer", "(0o)?0*[0-7]{1,3}", "Write it in octal: 644."), 0,
                      777);
    case FORM_COUNT:
        return within(scalar(writer, "integer", "[0-9]+\\.?", "Write a whole number."),
                      (int64_t)form->least, form->most ? (int64_t)form->most : -1);
    case FORM_NUMBER:
        return within(scalar(writer, "number", NUMBER, "Write a number, such as 3 or 0.5."), 0, -1);
    case FORM_SHARE:
        return within(scalar(writer, "number", NUMBER "\\s*%?", "Write it like 2% or 0.02."), 0, 1);
    case FORM_SIZE:
        return within(
            scalar(writer, "integer",
                   arena_printf(arena, DECIMAL "\\s*%s?", any_unit(writer, units_list_size)),
                   "Write a size, such as 512, 4KB or 1MiB."),
            0, -1);
    case FORM_BANDWIDTH:
        return scalar(writer, NULL,
                      arena_printf(arena, DECIMAL "\\s*%s|%s",
                                   any_unit(writer, units_list_bandwidth),
                                   any_word(writer, "unlimited")),
                      "Write a rate, such as 100Mbit or 5MB/s, or unlimited.");
    default:
        return duration(writer, form->kind == FORM_OFFSET);
    }
}

/* The value as an editor sees it, if it is written without quotes. */
static json_t *plain(const char *text)
{
    json_t *value = json_loads(text, JSON_DECODE_ANY, NULL);
    return value ? value : json_string(text);
}

static json_t *words(const struct form *form)
{
    json_t *values = json_array(), *helps = form->word_helps ? json_array() : NULL;
    for (size_t i = 0; form->word_count ? i < form->word_count : form->words[i] != NULL; i++) {
        json_t *value = plain(form->words[i]);
        if (!json_is_string(value))
            json_array_append_new(values, json_string(form->words[i]));
        json_array_append_new(values, value);
        while (helps && json_array_size(helps) < json_array_size(values))
            json_array_append_new(helps, json_string(form->word_helps[i]));
    }
    return json_pack("{so so*}", "enum", values, "enumDescriptions", helps);
}

static json_t *counted(json_t *schema, const struct form *form, bool is_map)
{
    if (form->least)
        json_object_set_new(schema, is_map ? "minProperties" : "minItems",
                            json_integer((json_int_t)form->least));
    if (form->most)
        json_object_set_new(schema, is_map ? "maxProperties" : "maxItems",
                            json_integer((json_int_t)form->most));
    return schema;
}

static json_t *list(struct writer *writer, const struct form *form)
{
    return counted(json_pack("{ss so}", "type", "array", "items", schema_of(writer, form->item)),
                   form, false);
}

static json_t *parts(struct writer *writer, const struct form *form)
{
    json_t *schemas = json_array();
    for (const struct form *const *part = form->parts; *part; part++)
        json_array_append_new(schemas, schema_of(writer, *part));
    return schemas;
}

static json_t *map(struct writer *writer, const struct form *form)
{
    json_t *properties = json_object(), *required = NULL;
    for (const struct key *key = form->keys; key && key->name; key++) {
        json_t *property = json_pack("{ss* so*}", "description", key->help, "default",
                                     key->default_text ? plain(key->default_text) : NULL);
        json_t *value = schema_of(writer, key->form);
        /* In draft 7, what stands beside a reference does not count. */
        if (json_object_get(value, "$ref"))
            value = json_pack("{s[o]}", "allOf", value);
        json_object_update_new(property, value);
        json_object_set_new(properties, key->name, property);
        if (key->required) {
            required = required ? required : json_array();
            json_array_append_new(required, json_string(key->name));
        }
    }
    return counted(json_pack("{ss so so* sb}", "type", "object", "properties", properties,
                             "required", required, "additionalProperties", false),
                   form, true);
}

static json_t *spell_out(struct writer *writer, const struct form *form)
{
    switch (form->kind) {
    case FORM_ANY:
        return json_object();
    case FORM_NOTHING:
        return json_pack("{ss}", "type", "null");
    case FORM_TEXT:
        return json_pack("{s[sss] ss* ss*}", "type", "string", "number", "boolean", "pattern",
                         form->pattern, "patternErrorMessage", form->hint);
    case FORM_WORD:
        return words(form);
    case FORM_LIST:
        return list(writer, form);
    case FORM_TUPLE:
        return counted(json_pack("{ss so}", "type", "array", "items", parts(writer, form)), form,
                       false);
    case FORM_MAP:
        return map(writer, form);
    case FORM_TABLE:
        return counted(json_pack("{ss so}", "type", "object", "additionalProperties",
                                 schema_of(writer, form->item)),
                       form, true);
    case FORM_SOME:
        return json_pack("{s[oo]}", "anyOf", list(writer, form), schema_of(writer, form->item));
    case FORM_EITHER:
        return form->parts[1] ? json_pack("{so}", "anyOf", parts(writer, form))
                              : schema_of(writer, form->parts[0]);
    case FORM_BUILT:
        return schema_of(writer, form->build(writer->protocol, &writer->arena));
    default:
        return quantity(writer, form);
    }
}

/* The first protocol to use a form defines its name. A later one that differs has PROTOCOL.NAME. */
static void define(struct writer *writer, const struct form *form)
{
    json_t *first = json_object_get(writer->definitions, form->name);
    const char *name =
        first ? arena_printf(&writer->arena, "%s.%s", writer->protocol->core->name, form->name)
              : form->name;
    json_object_set_new(writer->known, form->name, json_string(name));
    json_t *schema = spell_out(writer, form);
    if (json_equal(first, schema))
        json_object_set_new(writer->known, form->name, json_string(form->name));
    else
        json_object_set(writer->definitions, name, schema);
    json_decref(schema);
}

static json_t *schema_of(struct writer *writer, const struct form *form)
{
    if (!form->name)
        return spell_out(writer, form);
    if (!json_object_get(writer->known, form->name))
        define(writer, form);
    return json_pack("{ss+}", "$ref", "#/definitions/",
                     json_string_value(json_object_get(writer->known, form->name)));
}

/* Takes its arguments. */
static json_t *if_topology(json_t *condition, json_t *then, json_t *otherwise)
{
    return json_pack("{s{s[s] s{so}} so so}", "if", "required", "topology", "properties",
                     "topology", condition, "then", then, "else", otherwise);
}

json_t *schema_of_scenarios(void)
{
    struct writer writer = {.definitions = json_object(), .known = json_object()};
    arena_init(&writer.arena, NULL);
    json_t *each = json_array(), *chosen = NULL;
    for (size_t i = 0; (writer.protocol = protocol_at(i)); i++) {
        json_object_clear(writer.known);
        json_t *scenario = schema_of(&writer, &scenario_form);
        json_array_append(each, scenario);
        chosen =
            i == 0 ? scenario
                   : if_topology(json_pack("{s[s] s{s{ss}}}", "required", "protocol", "properties",
                                           "protocol", "const", writer.protocol->core->name),
                                 scenario, chosen);
    }
    json_t *schema =
        json_pack("{ss ss ss s[{s[s]} {s[s]}]}", "$schema",
                  "http://json-schema.org/draft-07/schema#", "title", "Replibed scenario", "type",
                  "object", "anyOf", "required", "steps", "required", "explore");
    /* The protocol of a topology in another file cannot be seen. */
    json_object_update_new(schema, if_topology(json_pack("{ss}", "type", "string"),
                                               json_pack("{so}", "anyOf", each), chosen));
    json_object_set_new(schema, "definitions", writer.definitions);
    json_decref(writer.known);
    arena_clear(&writer.arena);
    return schema;
}
