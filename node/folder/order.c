#include "node/folder/order.h"

#include <string.h>

#include "node/folder/state.h"

struct ranked {
    size_t depth;
    struct item *item;
};

static int compare_ranked(const void *one, const void *other)
{
    const struct ranked *a = one, *b = other;
    return a->depth != b->depth ? COMPARE(a->depth, b->depth)
                                : dot_compare(a->item->record.id, b->item->record.id);
}

void order_log(struct folder *folder)
{
    struct catalog *catalog = &folder->catalog;
    bool parents_first = folder_option(folder, FOLDER_CYCLES) == CYCLES_ORDERED_INVERSION;
    if ((!parents_first && folder_option(folder, FOLDER_SYNC) != SYNC_MANUAL) ||
        folder->ordered_change_count == catalog->change_count + 1)
        return;
    folder->ordered_change_count = catalog->change_count + 1;
    ARRAY(struct ranked) items = {0};
    LIST_EACH (item, &catalog->log, struct item, log_link)
        *ARRAY_ADD(folder->allocator, &items) =
            (struct ranked){parents_first ? view_depth(catalog, item) : 0, item};
    array_sort(items.items, items.count, sizeof *items.items, compare_ranked);
    ARRAY_EACH (ranked, &items)
        catalog_log(catalog, ranked->item);
    ARRAY_FREE(folder->allocator, &items);
}

struct item *order_find_path(struct folder *folder, const char *path)
{
    struct catalog *catalog = &folder->catalog;
    struct buffer text = {.allocator = folder->allocator};
    struct item *item = &catalog->root;
    for (const char *rest = path; item && *rest; rest += *rest == '/') {
        size_t length = strcspn(rest, "/");
        text.size = 0;
        buffer_append(&text, rest, length);
        item = view_lookup(catalog, item, buffer_text(&text));
        rest += length;
    }
    LIST_EACH (extra, &catalog->retired, struct item_extra, retired_link) {
        struct item *retired = extra->item;
        text.size = 0;
        view_path(retired, &text);
        bool is_newer = !item || (!view_is_present(item) &&
                                  dot_compare(retired->record.id, item->record.id) > 0);
        if (is_newer && strcmp(buffer_text(&text), path) == 0)
            item = retired;
    }
    buffer_free(&text);
    return item;
}

static int compare_dots(const void *a, const void *b)
{
    return dot_compare(*(const struct dot *)a, *(const struct dot *)b);
}

void order_inventory(struct catalog *catalog, struct vector *inventory)
{
    /* Sorted first, because a vector is cheap to extend only at its end. */
    ARRAY(struct dot) dots = {0};
    LIST_EACH (item, &catalog->log, struct item, log_link) {
        if (item->record.version_count > 0)
            *ARRAY_ADD(catalog->allocator, &dots) = item->record.id;
        for (size_t i = 0; i < item->record.version_count; i++)
            *ARRAY_ADD(catalog->allocator, &dots) = item->record.versions[i].dot;
    }
    array_sort(dots.items, dots.count, sizeof *dots.items, compare_dots);
    ARRAY_EACH (dot, &dots)
        vector_add(inventory, *dot);
    ARRAY_FREE(catalog->allocator, &dots);
}
