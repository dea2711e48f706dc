#include "node/folder/cycles.h"

#include "node/folder/edit.h"
#include "node/folder/state.h"

void cycles_note(struct folder *folder, struct dot id, struct cycles_before *before)
{
    *before = (struct cycles_before){0};
    if (folder_option(folder, FOLDER_CYCLES) == CYCLES_DERIVED)
        return;
    struct item *item = catalog_find(&folder->catalog, id);
    if (item && item->record.type == FILE_DIRECTORY)
        *before = (struct cycles_before){item, view_parent(&folder->catalog, item),
                                         memory_copy_text(folder->allocator, item->record.name)};
}

/* The paper's ++globalClock is the clock of each edit: one more than any that we have seen. */
static void apply_policy(struct folder *folder, const struct cycles_before *before)
{
    struct catalog *catalog = &folder->catalog;
    struct item *item = before->item, *grandparent = view_parent(catalog, before->parent);
    switch ((enum folder_cycles)folder_option(folder, FOLDER_CYCLES)) {
    case CYCLES_PRIORITY_INVERSION:
    case CYCLES_ORDERED_INVERSION: /* which differs in the order of sending */
        edit_place(folder, item, before->parent->record.id, before->name);
        break;
    case CYCLES_GROUNDING:
        edit_place(folder, item, catalog->root.record.id, before->name);
        break;
    case CYCLES_PERMUTATION:
        edit_place(folder, item, (grandparent ? grandparent : before->parent)->record.id,
                   before->name);
        break;
    case CYCLES_PARENTAL_DEMOTION:
        edit_place(folder, item->parent, before->parent->record.id, item->parent->record.name);
        break;
    case CYCLES_DERIVED:
        break;
    }
}

void cycles_resolve(struct folder *folder, struct cycles_before *before)
{
    if (before->item && view_is_in_cycle(before->item))
        apply_policy(folder, before);
    memory_free(folder->allocator, before->name);
}
