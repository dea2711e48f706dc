/* Copying steps and renumbering their nodes, for programs that edit scenarios. */
#include "harness/scenario/step_table.h"

static void *duplicate(struct arena *arena, const void *data, size_t size)
{
    return data ? memory_copy(&arena->allocator, data, size) : NULL;
}

/* Gives an array items of its own. */
#define DETACH(arena, array)                                                                       \
    ((array)->items = duplicate(arena, (array)->items, (array)->count * sizeof *(array)->items),   \
     (array)->capacity = (array)->count)

static void detach_field(enum field_type type, void *field, struct arena *arena)
{
    struct node_list *nodes = field;
    struct group_list *groups = field;
    struct step_list *steps = field;
    struct link_choice *links = field;
    struct mix_choice *mix = field;
    struct bytes *bytes = field;
    const char **text = field;
    switch (type) {
    case FIELD_NODES:
        DETACH(arena, nodes);
        break;
    case FIELD_GROUPS:
        DETACH(arena, groups);
        ARRAY_EACH (group, groups)
            DETACH(arena, group);
        break;
    case FIELD_STEPS:
        DETACH(arena, steps);
        ARRAY_EACH (step, steps)
            *step = step_copy(step, arena);
        break;
    case FIELD_LINKS:
        DETACH(arena, &links->between);
        DETACH(arena, &links->from);
        DETACH(arena, &links->to);
        break;
    case FIELD_MIX:
        mix->mix = duplicate(arena, mix->mix, sizeof *mix->mix);
        break;
    case FIELD_BYTES:
        bytes->data = duplicate(arena, bytes->data, bytes->size);
        break;
    case FIELD_TEXT:
    case FIELD_DAMAGE:
    case FIELD_PATH:
    case FIELD_SUBTREE:
    case FIELD_DIRECTORY:
        *text = *text ? memory_copy_text(&arena->allocator, *text) : NULL;
        break;
    /* These point to nothing. With no default, the compiler asks about each new type. */
    case FIELD_NODE:
    case FIELD_FLAG:
    case FIELD_NEGATION:
    case FIELD_DATABASE:
    case FIELD_COUNT:
    case FIELD_SIZE:
    case FIELD_MODE:
    case FIELD_RATE:
    case FIELD_DURATION:
    case FIELD_PERIOD:
    case FIELD_OFFSET:
    case FIELD_FAULTS:
    case FIELD_ARRIVALS:
    case FIELD_DISK_STATE:
    case FIELD_TRAP:
    case FIELD_SIZES:
    case FIELD_KEYS:
    case FIELD_MAYBE_FLAG:
    case FIELD_MAYBE_COUNT:
    case FIELD_MAYBE_SIZE:
    case FIELD_MAYBE_MODE:
    case FIELD_MAYBE_DURATION:
    case FIELD_CONTENT_SIZE:
    case FIELD_CONTENT_SEED:
    case FIELD_CONTENT_OFFSET:
    case FIELD_CHANGE:
    case FIELD_PART:
        break;
    }
}

static struct yaml *copy_tree(const struct yaml *tree, struct arena *arena)
{
    if (!tree)
        return NULL;
    struct yaml *copy = duplicate(arena, tree, sizeof *tree);
    copy->text = duplicate(arena, tree->text, tree->size);
    DETACH(arena, copy);
    ARRAY_EACH (item, copy)
        *item = (struct yaml_item){copy_tree(item->key, arena), copy_tree(item->value, arena)};
    return copy;
}

struct step step_copy(const struct step *step, struct arena *arena)
{
    struct step copy = *step;
    copy.arguments = copy_tree(step->arguments, arena);
    FIELD_EACH (field, &step_types[step->kind])
        detach_field(field->type, (char *)&copy + field->offset, arena);
    return copy;
}

/* False if the list named nodes, and now has fewer than `least`. */
static bool drop_from_list(struct node_list *list, size_t node, size_t least)
{
    size_t before = list->count;
    list->count = 0;
    for (size_t i = 0; i < before; i++) {
        if (list->items[i] != node)
            list->items[list->count++] = list->items[i] - (list->items[i] > node);
    }
    return before == 0 || list->count >= least;
}

static bool drop_from_field(enum field_type type, void *field, size_t node)
{
    struct group_list *groups = field;
    struct step_list *steps = field;
    struct link_choice *links = field;
    size_t kept = 0;
    switch (type) {
    case FIELD_NODE:
        return drop_from_list(&(struct node_list){field, 1, 1}, node, 1);
    case FIELD_NODES:
        return drop_from_list(field, node, 1);
    case FIELD_LINKS:
        return drop_from_list(&links->between, node, 2) && drop_from_list(&links->from, node, 1) &&
               drop_from_list(&links->to, node, 1);
    case FIELD_GROUPS:
        ARRAY_EACH (group, groups) {
            if (drop_from_list(group, node, 1))
                groups->items[kept++] = *group;
        }
        groups->count = kept;
        return kept > 0;
    case FIELD_STEPS:
        ARRAY_EACH (step, steps) {
            if (step_drop_node(step, node))
                steps->items[kept++] = *step;
        }
        steps->count = kept;
        return kept > 0;
    default:
        return true;
    }
}

bool step_drop_node(struct step *step, size_t node)
{
    FIELD_EACH (field, &step_types[step->kind]) {
        if (!drop_from_field(field->type, (char *)step + field->offset, node))
            return false;
    }
    return true;
}
