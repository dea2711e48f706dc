#include "node/folder/install.h"

#include <errno.h>
#include <string.h>

#include "node/folder/edit.h"
#include "node/folder/placement.h"
#include "node/folder/state.h"

enum {
    ITEMS_PER_SLICE = 2048,
    BYTES_PER_SLICE = 16 << 20,
    SMALL_BYTES = 1 << 20,
    MAX_PROBLEMS = 64,
};

struct budget {
    size_t items, bytes;
};

static bool is_held_back(const struct folder *folder)
{
    return folder->survey.is_first_scan || survey_is_contested(folder);
}

static void report(struct folder *folder, const struct item *item, int code,
                   Control__Status *status, struct arena *arena)
{
    struct buffer path = {.allocator = folder->allocator};
    view_path(item, &path);
    struct trouble trouble = {NULL, buffer_text(&path),
                              view_is_shown(item) ? "cannot install it" : "cannot remove it", code};
    if (status)
        trouble_describe(trouble, status, arena);
    else
        trouble_log(folder, LOG_WARNING, trouble);
    buffer_free(&path);
}

static struct install_problem *find_problem(struct installer *installer, const struct item *item)
{
    ARRAY_EACH (problem, &installer->problems) {
        if (dot_equal(problem->id, item->record.id))
            return problem;
    }
    return NULL;
}

/* EAGAIN is a wait for something else, and no problem of this item's. */
static void block(struct folder *folder, struct item *item, int code)
{
    struct installer *installer = &folder->installer;
    list_append(&installer->blocked, &item->changed_link);
    if (code == EAGAIN)
        return;
    struct install_problem *problem = find_problem(installer, item);
    if (!problem && installer->problems.count == MAX_PROBLEMS)
        return;
    if (!problem)
        problem = ARRAY_ADD(folder->allocator, &installer->problems);
    /* A user's write that races with an install is usual, and passes. */
    if (problem->code != code && code != EBUSY && code != EEXIST && code != ENOTEMPTY)
        report(folder, item, code, NULL, NULL);
    *problem = (struct install_problem){item->record.id, code};
}

static void finish(struct folder *folder, struct item *item)
{
    struct installer *installer = &folder->installer;
    list_remove(&item->changed_link);
    staging_discard(folder, item);
    catalog_rest(&folder->catalog, item);
    if (item->entry)
        entry_rest(folder->allocator, item->entry);
    struct install_problem *problem = find_problem(installer, item);
    if (problem)
        *problem = installer->problems.items[--installer->problems.count];
}

/* Takes over the entry at the item's name, if the view has dropped it and it will do as it is. */
static void adopt_entry(struct folder *folder, struct item *item)
{
    struct entry *directory = item->home->entry;
    struct entry *entry =
        directory ? entries_at(&folder->entries, directory, item->record.name, false) : NULL;
    if (!entry || !entry->item || view_is_shown(entry->item) || entry_reading(entry) ||
        entry->stat.type != item->record.type || conflicts_is_unsaved(entry->item))
        return;
    if (entry->directory
            ? view_is_present(entry->item) && entry->item->leader != item
            : !content_equal(&record_shown(&item->record)->content, entry_content(entry)))
        return;
    entries_bind(&folder->entries, entry, item);
}

static void stage(struct folder *folder, struct item *item, struct budget *budget)
{
    int code = staging_write(folder, item, &budget->bytes);
    if (code != 0)
        block(folder, item, code);
    else if (staging_is_ready(item))
        list_append(&folder->installer.acting, &item->changed_link);
}

static void plan(struct folder *folder, struct item *item, struct budget *budget);

/* Plans the directories above the item, from the top. False if one of them is blocked. */
static bool plan_homes(struct folder *folder, const struct item *item, struct budget *budget)
{
    for (;;) {
        struct item *top = NULL;
        for (struct item *at = item->home; !at->entry && !item_staged(at); at = at->home)
            top = at;
        if (!top)
            return true;
        plan(folder, top, budget);
        if (!top->entry && !item_staged(top))
            return false;
    }
}

static void plan_hidden(struct folder *folder, struct item *item)
{
    staging_discard(folder, item);
    if (conflicts_is_unsaved(item)) {
        /* A clash may be only the first half of a swap or a rotation. */
        if (pull_may_change(folder, item) || pull_may_change(folder, item->leader)) {
            block(folder, item, EAGAIN);
            return;
        }
        conflicts_note_outnamed(folder, item);
    }
    if (item->entry)
        list_append(&folder->installer.acting, &item->changed_link);
    else
        finish(folder, item);
}

static void plan_content(struct folder *folder, struct item *item, struct budget *budget)
{
    const struct version *shown = record_shown(&item->record);
    if (shown && item_staged(item) &&
        !content_equal(&item_staged(item)->extraction.content, &shown->content))
        staging_discard(folder, item);
    if (staging_is_ready(item))
        list_append(&folder->installer.acting, &item->changed_link);
    else if (shown && shown->content.size > SMALL_BYTES)
        list_append(&folder->installer.large, &item->changed_link);
    else
        stage(folder, item, budget);
}

static void plan(struct folder *folder, struct item *item, struct budget *budget)
{
    if (view_is_present(item) && item->record.version_count == 0)
        edit_restamp(folder, item);
    if (!view_is_shown(item)) {
        plan_hidden(folder, item);
        budget->items -= item->entry && budget->items > 0;
        return;
    }
    if (!plan_homes(folder, item, budget)) {
        block(folder, item, EAGAIN);
        return;
    }
    if (!item->entry)
        adopt_entry(folder, item);
    if (placement_has_content(item))
        staging_discard(folder, item);
    if (placement_is_complete(item)) {
        finish(folder, item);
        return;
    }
    budget->items -= budget->items > 0;
    if (placement_has_content(item))
        list_append(&folder->installer.acting, &item->changed_link);
    else
        plan_content(folder, item, budget);
}

static void retry_blocked(struct folder *folder)
{
    struct installer *installer = &folder->installer;
    bool has_news = installer->tried_change_count != folder_change_count(folder);
    if (list_empty(&installer->blocked) || (!has_news && folder->now_ns < installer->retry.due_ns))
        return;
    if (has_news)
        installer->retry.delay_ns = 0;
    list_splice(&folder->catalog.changed, &installer->blocked);
}

void install_plan(struct folder *folder)
{
    struct installer *installer = &folder->installer;
    if (is_held_back(folder))
        return;
    retry_blocked(folder);
    installer->tried_change_count = folder_change_count(folder);
    struct budget budget = {ITEMS_PER_SLICE, BYTES_PER_SLICE};
    struct item *item;
    while (budget.items > 0 && budget.bytes > 0 &&
           (item = LIST_FIRST(&folder->catalog.changed, struct item, changed_link)))
        plan(folder, item, &budget);
    while (budget.bytes > 0 && (item = LIST_FIRST(&installer->large, struct item, changed_link)))
        stage(folder, item, &budget);
}

void install_act(struct folder *folder)
{
    struct installer *installer = &folder->installer;
    if (is_held_back(folder))
        return;
    installer->round++;
    for (struct item *item; (item = LIST_FIRST(&installer->acting, struct item, changed_link));) {
        int code = placement_apply(folder, item);
        if (code == 0)
            finish(folder, item);
        else
            block(folder, item, code);
    }
    if (!list_empty(&folder->catalog.changed) || !list_empty(&installer->large))
        folder_wake(folder, 0);
    if (list_empty(&installer->blocked))
        installer->retry = (struct retry){0};
    else if (installer->retry.delay_ns == 0 || folder_is_due(folder, installer->retry.due_ns))
        retry_later(folder, &installer->retry, 10 * MILLISECOND, 2 * SECOND);
}

void install_describe(struct folder *folder, Control__Status *status, struct arena *arena)
{
    struct installer *installer = &folder->installer;
    status->backlog += list_count(&folder->catalog.changed) + list_count(&installer->blocked) +
                       list_count(&installer->large) + !list_empty(&folder->staging.waste);
    ARRAY_EACH (problem, &installer->problems) {
        struct item *item = catalog_find(&folder->catalog, problem->id);
        if (item)
            report(folder, item, problem->code, status, arena);
    }
}

void install_init(struct folder *folder)
{
    list_init(&folder->installer.acting);
    list_init(&folder->installer.blocked);
    list_init(&folder->installer.large);
}

void install_free(struct folder *folder)
{
    ARRAY_FREE(folder->allocator, &folder->installer.problems);
}
