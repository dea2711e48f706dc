#include "harness/scenario/step_table.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/yaml/access.h"
#include "harness/scenario/distribution_field.h"
#include "harness/scenario/values.h"

enum {
    MOST_PATH_BYTES = 64 << 10,
    MOST_PATH_LEVELS = 4096,
};

static bool is_too_long(const char *path)
{
    size_t size = 0, levels = 1;
    for (; path[size]; size++)
        levels += path[size] == '/';
    return size > MOST_PATH_BYTES || levels > MOST_PATH_LEVELS;
}

/* Drops empty parts and ".", and refuses what would lead out of the folder. */
bool field_parse_path(const struct yaml *value, bool may_be_root, const char **path,
                      struct arena *arena, struct error *error)
{
    const char *text = "";
    if (!yaml_as_text(value, &text, error))
        return false;
    if (text[0] == '/')
        return position_error(value->position, error,
                              "a path starts at the node's folder, so it has no '/' in front");
    if (!path_clean(text, path, arena, error))
        return position_blame(value->position, error);
    if (is_too_long(*path))
        return position_error(value->position, error, "a path has at most %d KiB, and %d levels",
                              MOST_PATH_BYTES >> 10, MOST_PATH_LEVELS);
    if (path_is_own(*path))
        return position_error(value->position, error,
                              "in a folder's root, names that start with %s are the node's own",
                              FILES_OWN_DIRECTORY);
    return **path || may_be_root ||
           position_error(value->position, error, "a path must name something in the folder");
}

static bool parse_directory(const struct yaml *value, const struct step_context *context,
                            const char **directory, struct error *error)
{
    const char *text = "";
    if (!yaml_as_text(value, &text, error))
        return false;
    const char *path = value_resolve_path(context->arena, context->directory, text);
    char real[PATH_MAX];
    struct stat status;
    if (!realpath(path, real) || stat(real, &status) != 0)
        return position_error(value->position, error, "%s: %s", path, strerror(errno));
    if (!S_ISDIR(status.st_mode) || access(real, R_OK | X_OK) != 0)
        return position_error(value->position, error, "%s is not a directory that can be read",
                              path);
    *directory = memory_copy_text(&context->arena->allocator, real);
    return true;
}

static bool parse_mode(const struct yaml *value, uint64_t *mode, struct error *error)
{
    const char *text = "";
    if (!yaml_as_text(value, &text, error))
        return false;
    text += strncmp(text, "0o", 2) == 0 ? 2 : 0;
    *mode = strtoull(text, NULL, 8);
    if (!text[0] || text[strspn(text, "01234567")] || *mode > 0777)
        return position_error(value->position, error, "a mode is in octal, from 000 to 777");
    return true;
}

static bool parse_groups(const struct yaml *value, const struct step_context *context,
                         struct group_list *groups, struct error *error)
{
    if (value->kind != YAML_LIST || value->count == 0 || value->items[0].value->kind != YAML_LIST)
        return position_error(value->position, error,
                              "a partition is a list of groups, such as [[a], [b, c]]");
    bool is_placed[TOPOLOGY_MAX_NODES] = {0};
    ARRAY_EACH (item, value) {
        struct node_list *group = ARRAY_ADD(&context->arena->allocator, groups);
        if (!node_list_parse(item->value, context->topology, group, context->arena, error))
            return false;
        ARRAY_EACH (node, group) {
            if (is_placed[*node])
                return position_error(item->value->position, error, "%s is in two groups",
                                      context->topology->names[*node]);
            is_placed[*node] = true;
        }
    }
    return true;
}

static bool is_word(const struct yaml *value, const char *word)
{
    return value->kind == YAML_TEXT && strcmp(value->text, word) == 0;
}

static bool parse_mix(const struct yaml *value, struct mix_choice *choice, struct arena *arena,
                      struct error *error)
{
    choice->is_random = is_word(value, "random");
    if (choice->is_random)
        return true;
    struct mix *mix = arena_new(arena, 1, sizeof *mix);
    double total = 0;
    for (size_t i = 0; i < (value->kind == YAML_MAP ? value->count : value_item_count(value));
         i++) {
        const struct yaml_item *item = value->kind == YAML_MAP ? &value->items[i] : NULL;
        size_t kind = 0;
        double weight = 1;
        if (!yaml_as_choice(item ? item->key : value_item(value, i), mix_names, MIX_KIND_COUNT,
                            "operation", &kind, error) ||
            !yaml_as_number(item ? item->value : NULL, &weight, error))
            return false;
        mix->weights[kind] = weight;
        total += weight;
    }
    choice->mix = mix;
    return (total > 0 && total < 1e18) ||
           position_error(value->position, error,
                          "a mix's weights must add up to more than 0, and less than 1e18");
}

static bool parse_faults(const struct yaml *value, struct fault_choice *choice, struct error *error)
{
    choice->is_random = is_word(value, "random");
    if (choice->is_random)
        return true;
    for (size_t i = 0; i < value_item_count(value); i++) {
        size_t kind = 0;
        if (!yaml_as_choice(value_item(value, i), fault_names, FAULT_KIND_COUNT, "fault", &kind,
                            error))
            return false;
        choice->kinds |= 1U << kind;
    }
    return choice->kinds || position_error(value->position, error, "name at least one fault");
}

static bool parse_optional(enum field_type type, const struct yaml *value,
                           struct optional *optional, struct error *error)
{
    optional->given = true;
    if (type == FIELD_MAYBE_MODE)
        return parse_mode(value, &optional->value, error);
    if (type == FIELD_MAYBE_SIZE)
        return yaml_as_size(value, &optional->value, error);
    if (type == FIELD_MAYBE_DURATION)
        return yaml_as_duration(value, (int64_t *)&optional->value, error);
    if (type == FIELD_MAYBE_COUNT)
        return yaml_as_count(value, &optional->value, error);
    bool flag = false;
    bool ok = yaml_as_bool(value, &flag, error);
    optional->value = flag;
    return ok;
}

static bool parse_scalar(const struct field *field, const struct yaml *value, void *to,
                         struct error *error)
{
    bool is_zero = false;
    size_t part = 0;
    uint64_t mode = 0;
    bool ok = true;
    switch (field->type) {
    case FIELD_TEXT:
        return yaml_as_text(value, to, error) &&
               (value->size > 0 ||
                position_error(value->position, error, "'%s' cannot be empty", field->key));
    case FIELD_BYTES:
        return yaml_as_bytes(value, to, error);
    case FIELD_FLAG:
        return yaml_as_bool(value, to, error);
    case FIELD_NEGATION:
        ok = yaml_as_bool(value, to, error);
        *(bool *)to = !*(bool *)to;
        break;
    case FIELD_SIZE:
        ok = yaml_as_size(value, to, error);
        is_zero = *(uint64_t *)to == 0;
        break;
    case FIELD_COUNT:
        return yaml_as_count(value, to, error);
    case FIELD_DURATION:
        return yaml_as_duration(value, to, error);
    case FIELD_OFFSET:
        return yaml_as_offset(value, to, error);
    case FIELD_CONTENT_SIZE:
        return yaml_as_size(value, &((struct operation *)to)->size, error);
    case FIELD_CONTENT_SEED:
        return yaml_as_count(value, &((struct operation *)to)->seed, error);
    case FIELD_CONTENT_OFFSET:
        ((struct operation *)to)->at_offset = true;
        return yaml_as_size(value, &((struct operation *)to)->offset, error);
    case FIELD_DATABASE:
        ok = yaml_as_choice(value, wiped_part_names, SIZE_MAX, "part", &part, error);
        *(bool *)to = part == 1;
        break;
    case FIELD_DAMAGE:
        return yaml_as_choice(value, damage_names, SIZE_MAX, "kind of damage", &part, error) &&
               yaml_as_text(value, to, error);
    case FIELD_ARRIVALS:
        ok = yaml_as_choice(value, arrivals_names, SIZE_MAX, "kind of arrivals", &part, error);
        *(enum arrivals *)to = ARRIVALS_POISSON + (unsigned)part;
        break;
    case FIELD_DISK_STATE:
        ok = yaml_as_choice(value, disk_state_names, SIZE_MAX, "state of a disk", &part, error);
        *(enum disk_state *)to = (enum disk_state)part;
        break;
    case FIELD_TRAP:
        ok = yaml_as_choice(value, &trap_names[TRAP_KILL], SIZE_MAX, "trap", &part, error);
        *(enum trap_kind *)to = TRAP_KILL + (unsigned)part;
        break;
    case FIELD_MODE:
        ok = parse_mode(value, &mode, error);
        *(uint16_t *)to = (uint16_t)mode;
        break;
    case FIELD_RATE:
        ok = yaml_as_number(value, to, error);
        is_zero = *(double *)to == 0;
        break;
    case FIELD_PERIOD:
        ok = yaml_as_duration(value, to, error);
        is_zero = *(int64_t *)to == 0;
        break;
    default:
        return parse_optional(field->type, value, to, error);
    }
    return ok &&
           (!is_zero || position_error(value->position, error, "'%s' must be above 0", field->key));
}

bool field_parse(const struct field *field, struct step *step, const struct yaml *map,
                 const struct step_context *context, struct error *error)
{
    void *to = (char *)step + field->offset;
    if (field->type == FIELD_LINKS)
        return link_choice_parse(map, context->topology, to, context->arena, error);
    if (field->type == FIELD_CHANGE)
        return link_change_parse(map, to, error);
    const struct yaml *value = yaml_get(map, field->key);
    if (!value && field->type == FIELD_SUBTREE)
        *(const char **)to = "";
    if (!value)
        return !field->required || yaml_require(map, step_title(step), field->key, error);

    switch (field->type) {
    case FIELD_PART:
        return true;
    case FIELD_NODE:
        return node_parse(value, context->topology, to, error);
    case FIELD_NODES:
        return node_list_parse(value, context->topology, to, context->arena, error);
    case FIELD_GROUPS:
        return parse_groups(value, context, to, error);
    case FIELD_STEPS:
        return step_list_parse(to, value, context, error);
    case FIELD_PATH:
    case FIELD_SUBTREE:
        return field_parse_path(value, field->type == FIELD_SUBTREE, to, context->arena, error);
    case FIELD_DIRECTORY:
        return parse_directory(value, context, to, error);
    case FIELD_MIX:
        return parse_mix(value, to, context->arena, error);
    case FIELD_SIZES:
    case FIELD_KEYS:
        return distribution_parse(value, field->type == FIELD_SIZES, to, error);
    case FIELD_FAULTS:
        return parse_faults(value, to, error);
    default:
        return parse_scalar(field, value, to, error);
    }
}
