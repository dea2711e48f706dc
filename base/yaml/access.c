#include "base/yaml/access.h"

#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/suggest.h"
#include "base/units.h"

static const char *const kind_names[] = {
    [YAML_NOTHING] = "empty",
    [YAML_TEXT] = "a single value",
    [YAML_LIST] = "a list",
    [YAML_MAP] = "a map of keys",
};

bool yaml_expect(const struct yaml *node, enum yaml_kind kind, const char *what,
                 struct error *error)
{
    if (!node || node->kind == kind)
        return true;
    return position_error(node->position, error, "%s must be %s, but it is %s", what,
                          kind_names[kind], kind_names[node->kind]);
}

bool yaml_check_keys(const struct yaml *map, const char *what, const char *const *keys,
                     struct error *error)
{
    if (!map)
        return true;
    if (!yaml_expect(map, YAML_MAP, what, error))
        return false;
    ARRAY_EACH (item, map) {
        size_t index;
        if (suggest_choose(item->key->text, keys, SIZE_MAX, "key", &index, error))
            continue;
        /* These two slips make a key out of what was meant as a value. */
        if (item->value->kind == YAML_NOTHING && strchr(item->key->text, ':'))
            error_wrap(error, "a colon needs a space after it");
        else if (item->value->kind == YAML_NOTHING && item != map->items)
            error_wrap(error, "text with a comma needs quotes");
        error_wrap(error, "%s", what);
        return position_blame(item->key->position, error);
    }
    return true;
}

bool yaml_require(const struct yaml *map, const char *what, const char *key, struct error *error)
{
    return yaml_get(map, key) || position_error(map->position, error, "%s needs '%s'", what, key);
}

bool yaml_as_bytes(const struct yaml *node, struct bytes *bytes, struct error *error)
{
    if (!node)
        return true;
    if (node->kind == YAML_NOTHING)
        return position_error(node->position, error,
                              "a value is missing; if \"%s\" is meant as text, put it in quotes",
                              node->text);
    if (!yaml_expect(node, YAML_TEXT, "this", error))
        return false;
    *bytes = bytes_of(node->text, node->size);
    return true;
}

bool yaml_as_text(const struct yaml *node, const char **text, struct error *error)
{
    struct bytes bytes;
    if (!node)
        return true;
    if (!yaml_as_bytes(node, &bytes, error))
        return false;
    if (strlen(node->text) != node->size)
        return position_error(node->position, error, "this cannot hold a NUL byte");
    *text = node->text;
    return true;
}

static bool has_text(const struct yaml *node, struct error *error)
{
    const char *text;
    if (node->kind == YAML_NOTHING)
        return position_error(node->position, error, "a value is missing");
    return yaml_as_text(node, &text, error);
}

bool yaml_as_bool(const struct yaml *node, bool *value, struct error *error)
{
    static const char *const words[] = {"false", "true", "no", "yes", "off", "on"};
    if (!node)
        return true;
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(node->text, words[i]) == 0) {
            *value = i % 2;
            return true;
        }
    }
    size_t index;
    return yaml_as_choice(node, words, 2, "truth value", &index, error);
}

bool yaml_as_choice(const struct yaml *node, const char *const *words, size_t count,
                    const char *what, size_t *index, struct error *error)
{
    return !node || (has_text(node, error) &&
                     (suggest_choose(node->text, words, count, what, index, error) ||
                      position_blame(node->position, error)));
}

#define READ_WITH(parse, node, result, error)                                                      \
    (!(node) || (has_text(node, error) &&                                                          \
                 (parse((node)->text, result, error) || position_blame((node)->position, error))))

bool yaml_as_count(const struct yaml *node, uint64_t *count, struct error *error)
{
    return READ_WITH(units_parse_count, node, count, error);
}

bool yaml_as_number(const struct yaml *node, double *number, struct error *error)
{
    return READ_WITH(units_parse_number, node, number, error);
}

bool yaml_as_share(const struct yaml *node, double *share, struct error *error)
{
    return READ_WITH(units_parse_share, node, share, error);
}

bool yaml_as_duration(const struct yaml *node, int64_t *duration_ns, struct error *error)
{
    return READ_WITH(units_parse_duration, node, duration_ns, error);
}

bool yaml_as_offset(const struct yaml *node, int64_t *offset_ns, struct error *error)
{
    return READ_WITH(units_parse_offset, node, offset_ns, error);
}

bool yaml_as_size(const struct yaml *node, uint64_t *bytes, struct error *error)
{
    return READ_WITH(units_parse_size, node, bytes, error);
}

bool yaml_as_bandwidth(const struct yaml *node, uint64_t *bits_per_second, struct error *error)
{
    return READ_WITH(units_parse_bandwidth, node, bits_per_second, error);
}
