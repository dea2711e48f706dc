#include "harness/scenario/step_table.h"

#include "harness/scenario/distribution_field.h"
#include "harness/scenario/values.h"

static struct yaml *mode_to_yaml(uint64_t mode, struct arena *arena)
{
    return yaml_new_text(arena, arena_printf(arena, "%03o", (unsigned)mode));
}

static struct yaml *groups_to_yaml(const struct group_list *groups, const struct topology *topology,
                                   struct arena *arena)
{
    struct yaml *list = yaml_new(arena, YAML_LIST);
    ARRAY_EACH (group, groups) {
        struct yaml *names = yaml_new(arena, YAML_LIST);
        ARRAY_EACH (node, group)
            yaml_append(arena, names, yaml_new_text(arena, topology->names[*node]));
        yaml_append(arena, list, names);
    }
    return list;
}

static struct yaml *mix_to_yaml(const struct mix_choice *choice, struct arena *arena)
{
    if (choice->is_random || !choice->mix)
        return choice->is_random ? yaml_new_text(arena, "random") : NULL;
    struct yaml *map = yaml_new(arena, YAML_MAP);
    for (size_t kind = 0; kind < MIX_KIND_COUNT; kind++) {
        if (choice->mix->weights[kind] > 0)
            yaml_put(arena, map, mix_names[kind],
                     value_of_number(arena, choice->mix->weights[kind]));
    }
    return map;
}

static struct yaml *faults_to_yaml(const struct fault_choice *choice, struct arena *arena)
{
    if (choice->is_random || !choice->kinds)
        return choice->is_random ? yaml_new_text(arena, "random") : NULL;
    struct yaml *list = yaml_new(arena, YAML_LIST);
    for (size_t kind = 0; kind < FAULT_KIND_COUNT; kind++) {
        if (choice->kinds >> kind & 1)
            yaml_append(arena, list, yaml_new_text(arena, fault_names[kind]));
    }
    return list;
}

static struct yaml *optional_to_yaml(enum field_type type, const struct optional *optional,
                                     struct arena *arena)
{
    if (!optional->given)
        return NULL;
    if (type == FIELD_MAYBE_MODE)
        return mode_to_yaml(optional->value, arena);
    if (type == FIELD_MAYBE_SIZE)
        return value_of_size(arena, optional->value);
    if (type == FIELD_MAYBE_DURATION)
        return value_of_duration(arena, (int64_t)optional->value);
    if (type == FIELD_MAYBE_COUNT)
        return value_of_count(arena, optional->value);
    return yaml_new_text(arena, optional->value ? "true" : "false");
}

/* NULL for what is not given. */
static struct yaml *scalar_to_yaml(const struct field *field, const void *from, struct arena *arena)
{
    const char *const *text = from;
    const struct bytes *bytes = from;
    const struct operation *operation = from;
    const uint64_t *count = from;
    const int64_t *duration_ns = from;
    switch (field->type) {
    case FIELD_TEXT:
    case FIELD_DAMAGE:
    case FIELD_PATH:
    case FIELD_SUBTREE:
    case FIELD_DIRECTORY:
        return *text && **text ? yaml_new_text(arena, *text) : NULL;
    case FIELD_BYTES:
        return bytes->data ? yaml_new_bytes(arena, *bytes) : NULL;
    case FIELD_FLAG:
        return *(const bool *)from ? yaml_new_text(arena, "true") : NULL;
    case FIELD_NEGATION:
        return *(const bool *)from ? yaml_new_text(arena, "false") : NULL;
    case FIELD_SIZE:
        return *count ? value_of_size(arena, *count) : NULL;
    case FIELD_DATABASE:
        return *(const bool *)from ? yaml_new_text(arena, "db") : NULL;
    case FIELD_COUNT:
        return *count || field->required ? value_of_count(arena, *count) : NULL;
    case FIELD_MODE:
        return mode_to_yaml(*(const uint16_t *)from, arena);
    case FIELD_RATE:
        return *(const double *)from > 0 ? value_of_number(arena, *(const double *)from) : NULL;
    case FIELD_DURATION:
    case FIELD_PERIOD:
    case FIELD_OFFSET:
        return *duration_ns || field->required ? value_of_duration(arena, *duration_ns) : NULL;
    case FIELD_CONTENT_SIZE:
        return operation->text.data ? NULL : value_of_size(arena, operation->size);
    case FIELD_CONTENT_SEED:
        return operation->text.data || !operation->seed ? NULL
                                                        : value_of_count(arena, operation->seed);
    case FIELD_CONTENT_OFFSET:
        return operation->at_offset ? value_of_size(arena, operation->offset) : NULL;
    default:
        return optional_to_yaml(field->type, from, arena);
    }
}

void field_write(const struct field *field, const struct step *step,
                 const struct topology *topology, struct yaml *map, struct arena *arena)
{
    const void *from = (const char *)step + field->offset;
    struct yaml *value = NULL;
    switch (field->type) {
    case FIELD_PART:
        break;
    case FIELD_LINKS:
        link_choice_write(from, topology, map, arena);
        break;
    case FIELD_CHANGE:
        link_change_write(from, map, arena);
        break;
    case FIELD_NODE:
        value = yaml_new_text(arena, topology->names[*(const size_t *)from]);
        break;
    case FIELD_NODES:
        if (((const struct node_list *)from)->count > 0)
            value = node_list_to_yaml(from, topology, arena);
        break;
    case FIELD_GROUPS:
        value = groups_to_yaml(from, topology, arena);
        break;
    case FIELD_STEPS:
        value = step_list_to_yaml(from, topology, arena);
        break;
    case FIELD_MIX:
        value = mix_to_yaml(from, arena);
        break;
    case FIELD_ARRIVALS:
        if (step->arrivals)
            value = yaml_new_text(arena, arrivals_names[step->arrivals - ARRIVALS_POISSON]);
        break;
    case FIELD_DISK_STATE:
        if (step->disk.state || !step->disk.trap)
            value = yaml_new_text(arena, disk_state_names[step->disk.state]);
        break;
    case FIELD_TRAP:
        if (step->disk.trap)
            value = yaml_new_text(arena, trap_names[step->disk.trap]);
        break;
    case FIELD_SIZES:
    case FIELD_KEYS:
        value = distribution_to_yaml(from, field->type == FIELD_SIZES, arena);
        break;
    case FIELD_FAULTS:
        value = faults_to_yaml(from, arena);
        break;
    default:
        value = scalar_to_yaml(field, from, arena);
    }
    if (value)
        yaml_put(arena, map, field->key, value);
}
