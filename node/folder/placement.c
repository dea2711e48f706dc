#include "node/folder/placement.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "node/core/planted.h"
#include "node/folder/state.h"

/* What an item waits for: another that must be dealt with first. */
struct obstacle {
    struct item *item;
    bool holds_name; /* it has the very name that is wanted */
};

static bool is_in_place(const struct item *item)
{
    const struct entry *entry = item->entry;
    return entry && entry->parent == item->home->entry &&
           strcmp(entry_name(entry), item->record.name) == 0;
}

bool placement_has_content(const struct item *item)
{
    const struct entry *entry = item->entry;
    return entry && (entry->directory ||
                     content_equal(entry_content(entry), &record_shown(&item->record)->content));
}

static bool has_mode(const struct item *item)
{
    return item->record.type == FILE_LINK || item->entry->stat.mode == item->record.mode;
}

static bool has_mtime(const struct item *item)
{
    return item->entry->directory ||
           item->entry->stat.mtime_ns == record_shown(&item->record)->time_ns;
}

bool placement_is_complete(const struct item *item)
{
    return is_in_place(item) && placement_has_content(item) && has_mode(item) && has_mtime(item);
}

static struct file_place place_of(struct folder *folder, const struct entry *entry)
{
    return entries_place(&folder->entries, entry->parent, entry_name(entry));
}

/* Turns the errors that mean "a user was quicker" into a look and a wait. */
static int outcome(struct folder *folder, int code, struct entry *directory, const char *name)
{
    folder->must_flush |= code == 0;
    if (code == ENOENT || code == ESTALE || code == EEXIST)
        survey_look(folder, directory, name);
    return code == ENOENT || code == ESTALE ? EAGAIN : code;
}

enum strictness {
    SAME_FILE,
    UNCHANGED,
    UNCHANGED_AND_CLOSED,
};

static int verify(struct folder *folder, struct entry *entry, enum strictness strictness,
                  struct file_stat *stat)
{
    if (PLANTED("install-unchecked"))
        strictness = SAME_FILE;
    if (entry_is_lost(entry) || (entry_reading(entry) && strictness != SAME_FILE))
        return EAGAIN;
    struct file_place place = place_of(folder, entry);
    int code = folder->files->stat(folder->files, &place, stat);
    if (code != 0)
        return outcome(folder, code, entry->parent, entry_name(entry));
    bool is_unchanged = stat->mode == entry->stat.mode &&
                        (entry->directory || (stat_same_data(stat, &entry->stat) &&
                                              stat->ctime_ns == entry->stat.ctime_ns));
    if (!stat_same_file(stat, &entry->stat) || (strictness != SAME_FILE && !is_unchanged))
        return outcome(folder, ESTALE, entry->parent, entry_name(entry));
    if (strictness == UNCHANGED_AND_CLOSED && !entry->directory &&
        conflicts_await(folder, entry_content(entry)) && !PLANTED("only-copy-replaced"))
        return EAGAIN;
    bool must_be_closed = strictness == UNCHANGED_AND_CLOSED && stat->type == FILE_REGULAR;
    return must_be_closed && folder->files->is_open_for_writing(folder->files, &place) ? EBUSY : 0;
}

/* Notes our own change, with the ctime that it caused, unless a user's has already followed. */
static void note_change(struct folder *folder, struct entry *entry, struct file_stat expected,
                        const struct content *content)
{
    struct file_place place = place_of(folder, entry);
    struct file_stat stat;
    if (folder->files->stat(folder->files, &place, &stat) == 0 &&
        stat_same_data(&stat, &expected) && stat.mode == expected.mode)
        expected = stat;
    entries_update(&folder->entries, entry, &expected, content);
}

static void announce(struct folder *folder, const struct entry *entry)
{
    if (entry->directory)
        return;
    struct buffer path = {.allocator = folder->allocator};
    entry_path(entry, &path);
    Control__Installed installed = CONTROL__INSTALLED__INIT;
    installed.path = (ProtobufCBinaryData){path.size, path.data};
    installed.size = entry->stat.size;
    installed.mtime_ns = entry->stat.mtime_ns;
    Control__Event event = CONTROL__EVENT__INIT;
    event.what_case = CONTROL__EVENT__WHAT_INSTALLED;
    event.installed = &installed;
    folder->env->notify(folder->env, &event);
    buffer_free(&path);
}

static int move(struct folder *folder, struct entry *entry, struct entry *directory,
                const char *name)
{
    struct file_stat stat;
    int code = verify(folder, entry, SAME_FILE, &stat);
    if (code != 0)
        return code;
    struct file_place from = place_of(folder, entry);
    struct file_place to = entries_place(&folder->entries, directory, name);
    code = folder->files->rename(folder->files, &from, &to, RENAME_IF_ABSENT);
    if (code != 0)
        return outcome(folder, code, directory, name);
    folder->must_flush = true;
    entries_move(&folder->entries, entry, directory, name);
    if (!entry->directory && stat.ctime_ns == entry->stat.ctime_ns)
        note_change(folder, entry, entry->stat, NULL);
    return 0;
}

static int create(struct folder *folder, struct item *item, struct entry *directory)
{
    struct staged staged = *item_staged(item);
    int code =
        outcome(folder, staging_install(folder, item, directory), directory, item->record.name);
    if (code != 0)
        return code;
    struct entry *entry = entries_add(&folder->entries, directory, item->record.name, &staged.stat);
    entries_bind(&folder->entries, entry, item);
    announce(folder, entry);
    if (entry->directory)
        survey_list(folder, entry);
    else
        note_change(folder, entry, staged.stat, &staged.extraction.content);
    return 0;
}

static int withdraw(struct folder *folder, struct item *item, struct obstacle *obstacle)
{
    struct entry *entry = item->entry;
    if (!entry)
        return 0;
    if (entry->directory && !list_empty(&entry->directory->children)) {
        obstacle->item = LIST_FIRST(&entry->directory->children, struct entry, sibling_link)->item;
        return EAGAIN;
    }
    struct file_stat stat;
    int code =
        conflicts_is_unsaved(item) ? EAGAIN : verify(folder, entry, UNCHANGED_AND_CLOSED, &stat);
    if (code != 0)
        return code;
    struct file_place place = place_of(folder, entry);
    code = entry->directory ? folder->files->remove(folder->files, &place, FILE_DIRECTORY)
                            : staging_remove(folder, entry);
    if (code == ENOTEMPTY)
        survey_list(folder, entry);
    code = outcome(folder, code, entry->parent, entry_name(entry));
    if (code == 0)
        survey_remove_entry(folder, entry);
    return code;
}

/* Content staged for an earlier version waits to be discarded, and must not be used meanwhile. */
static bool has_staged_content(const struct item *item)
{
    const struct version *shown = record_shown(&item->record);
    return staging_is_ready(item) &&
           (!shown || content_equal(&item_staged(item)->extraction.content, &shown->content));
}

/* Puts the item at its name, or names what must be dealt with first. */
static int place(struct folder *folder, struct item *item, struct obstacle *obstacle)
{
    if (!view_is_shown(item))
        return withdraw(folder, item, obstacle);
    if (is_in_place(item))
        return 0;
    const char *name = item->record.name;
    struct entry *directory = item->home->entry;
    if (item->home == &folder->catalog.root && record_name_is_reserved(name))
        return EPERM;
    if (!item->entry && !has_staged_content(item))
        return EAGAIN;
    if (!directory || (item->entry && entry_is_within(directory, item->entry))) {
        /* The view has no cycles, so a directory above it is yet to be made or moved. */
        for (obstacle->item = item->home; is_in_place(obstacle->item);)
            obstacle->item = obstacle->item->home;
        return EAGAIN;
    }
    if (entry_is_lost(directory) || entries_at(&folder->entries, directory, name, true))
        return EAGAIN;
    struct entry *occupant = entries_at(&folder->entries, directory, name, false);
    if (occupant) {
        *obstacle = (struct obstacle){occupant->item, true};
        return EAGAIN;
    }
    return item->entry ? move(folder, item->entry, directory, name)
                       : create(folder, item, directory);
}

static int park(struct folder *folder, struct item *item)
{
    char name[STAGING_NAME_BYTES];
    staging_parked_name(item, name);
    list_append(&folder->installer.acting, &item->changed_link);
    return move(folder, item->entry, folder->entries.staging, name);
}

static bool is_stuck(const struct folder *folder, const struct item *item)
{
    return item->extra && item->extra->stuck_in_round == folder->installer.round;
}

/* Places the item, after whatever it waits for. `chain` holds the items that are waiting, each
 * with how it is in the way of the one before. */
static int place_in_order(struct folder *folder, struct item *item)
{
    ARRAY(struct obstacle) chain = {0};
    struct obstacle next = {.item = item};
    int code = 0;
    do {
        if (next.item && next.item->is_waiting) {
            /* A circle always has one that holds a name: every other wait leads up the view. */
            while (!next.holds_name) {
                assert(chain.count > 1);
                next = chain.items[--chain.count];
                next.item->is_waiting = false;
            }
            code = park(folder, next.item);
        } else if (next.item && is_stuck(folder, next.item)) {
            code = EAGAIN;
        } else if (next.item) {
            next.item->is_waiting = true;
            *ARRAY_ADD(folder->allocator, &chain) = next;
        }
        if (code != 0)
            break;
        assert(chain.count > 0);
        struct item *last = chain.items[chain.count - 1].item;
        next = (struct obstacle){0};
        code = place(folder, last, &next);
        if (code == 0) {
            last->is_waiting = false;
            chain.count--;
        } else if (next.item) {
            code = 0;
        }
    } while (code == 0 && chain.count > 0);

    /* Another item's failure is only a wait for this one. It is reported in its own turn. */
    for (size_t i = 0; i < chain.count; i++) {
        chain.items[i].item->is_waiting = false;
        if (i + 1 < chain.count)
            catalog_extra(&folder->catalog, chain.items[i].item)->stuck_in_round =
                folder->installer.round;
    }
    bool is_anothers = chain.count > 1;
    ARRAY_FREE(folder->allocator, &chain);
    return is_anothers ? EAGAIN : code;
}

static int replace_content(struct folder *folder, struct item *item)
{
    struct entry *entry = item->entry;
    struct file_stat stat;
    int code =
        has_staged_content(item) ? verify(folder, entry, UNCHANGED_AND_CLOSED, &stat) : EAGAIN;
    if (code != 0)
        return code;
    struct staged staged = *item_staged(item);
    code = outcome(folder, staging_replace(folder, item), entry->parent, entry_name(entry));
    if (code == 0) {
        note_change(folder, entry, staged.stat, &staged.extraction.content);
        announce(folder, entry);
    }
    return code;
}

static int set_attribute(struct folder *folder, struct item *item, bool is_mtime)
{
    struct entry *entry = item->entry;
    struct file_stat stat;
    int code = verify(folder, entry, UNCHANGED, &stat);
    if (code != 0)
        return code;
    struct file_place place = place_of(folder, entry);
    if (is_mtime) {
        stat.mtime_ns = record_shown(&item->record)->time_ns;
        code = folder->files->set_mtime(folder->files, &place, stat.mtime_ns);
    } else {
        stat.mode = item->record.mode;
        code = folder->files->set_mode(folder->files, &place, stat.mode);
    }
    if ((code = outcome(folder, code, entry->parent, entry_name(entry))) != 0)
        return code;
    /* The file system may have rounded the time, which must not then look like a user's change. */
    struct file_stat actual;
    place = place_of(folder, entry);
    if (is_mtime && folder->files->stat(folder->files, &place, &actual) == 0 &&
        actual.mtime_ns <= stat.mtime_ns && actual.mtime_ns > stat.mtime_ns - 2 * SECOND)
        stat.mtime_ns = actual.mtime_ns;
    note_change(folder, entry, stat, NULL);
    if (is_mtime)
        announce(folder, entry);
    else if (entry->directory)
        folder->survey.directories_changed = true;
    return 0;
}

int placement_apply(struct folder *folder, struct item *item)
{
    int code = place_in_order(folder, item);
    if (code != 0 || !view_is_shown(item))
        return code;
    if (!placement_has_content(item))
        code = replace_content(folder, item);
    if (code == 0 && !has_mode(item))
        code = set_attribute(folder, item, false);
    if (code == 0 && !has_mtime(item))
        code = set_attribute(folder, item, true);
    return code;
}
