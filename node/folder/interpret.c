#include "node/folder/interpret.h"

#include <errno.h>
#include <string.h>

#include "node/folder/edit.h"
#include "node/folder/state.h"

/* How coarsely a file system may stamp times, if it keeps fractions of a second and if not. */
#define FINE_TICK_NS (20 * MILLISECOND)
#define COARSE_TICK_NS (2 * SECOND)
#define TEMPORARY_AGE_NS (10 * SECOND)

enum {
    ENTRIES_TO_TRY = 64
};

/* A write within the tick of the last one may have left the times as they were. With no birth, a
 * whole new file may have too, and the journal then tells only of a rename. */
static bool times_may_hide_write(const struct folder *folder, const struct look *look,
                                 const struct file_stat *stat)
{
    int64_t unheard_since_ns =
        MIN(look->unheard_since_ns, stat->birth == 0 ? folder->survey.surveyed_ns : NEVER);
    int64_t tick_ns = stat->ctime_ns % SECOND == 0 ? COARSE_TICK_NS : FINE_TICK_NS;
    return MIN(stat->mtime_ns, stat->ctime_ns) >= unheard_since_ns - tick_ns;
}

static void note_write(struct folder *folder, struct entry *entry)
{
    if (!entry->directory)
        entry_extra(folder->allocator, entry)->written = true;
}

static bool was_written(const struct entry *entry)
{
    return entry->extra && entry->extra->written;
}

static bool was_sighted(const struct entry *entry)
{
    return entry->extra && entry->extra->sighted;
}

/* Takes in the state of a file whose entry is at the look's name. */
static void refresh(struct folder *folder, struct entry *entry, const struct look *look,
                    const struct file_stat *stat, bool was_moved)
{
    struct file_stat known = entry->stat;
    bool mode_changed = stat->mode != known.mode && stat->type != FILE_LINK;
    if (mode_changed) {
        survey_adopt(folder, entry->parent, entry_name(entry));
        if (entry->item)
            edit_mode(folder, entry, stat->mode);
        known.mode = stat->mode;
        entries_update(&folder->entries, entry, &known, NULL);
    }
    if (entry->directory) {
        folder->survey.directories_changed |= mode_changed;
        survey_visit(folder, entry);
        return;
    }
    if (look->hint != JOURNAL_TOUCHED)
        note_write(folder, entry);
    /* A move or a chmod explains a new ctime, if this is surely the same file and we have heard of
     * every write. A ctime of 0 says that the entry's content is that of a file that it replaced.
     */
    bool ctime_changed = stat->ctime_ns != known.ctime_ns;
    bool is_explained = ((was_moved && stat->birth != 0) || mode_changed) && known.ctime_ns != 0 &&
                        !folder->survey.is_first_scan;
    if (!entry->item || entry_reading(entry) || was_written(entry) ||
        !stat_same_data(stat, &known) || (ctime_changed && !is_explained) ||
        times_may_hide_write(folder, look, stat))
        reader_queue(folder, entry, stat, look->hint);
    else if (ctime_changed)
        entries_update(&folder->entries, entry, stat, NULL);
}

static bool has_left_its_name(struct folder *folder, const struct entry *entry)
{
    if (entry_is_lost(entry))
        return true;
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    struct file_stat stat;
    int code = folder->files->stat(folder->files, &place, &stat);
    return code == 0 ? !stat_same_file(&stat, &entry->stat) : code == ENOENT || code == ESTALE;
}

/* Whether a file that was beneath the entry is, unchanged, beneath `name` in the directory `path`.
 */
static bool holds_a_file_of(struct folder *folder, const struct entry *entry, struct buffer *path,
                            const char *name, size_t *tries_left)
{
    if (!entry->directory) {
        struct file_place place = {AREA_FOLDER, buffer_text(path), 0, name};
        struct file_stat stat;
        return folder->files->stat(folder->files, &place, &stat) == 0 &&
               stat_same_data(&stat, &entry->stat);
    }
    size_t length = path->size;
    buffer_printf(path, "%s%s", length > 0 ? "/" : "", name);
    bool holds = false;
    LIST_EACH (child, &entry->directory->children, struct entry, sibling_link) {
        if (holds || *tries_left == 0)
            break;
        (*tries_left)--;
        holds = holds_a_file_of(folder, child, path, entry_name(child), tries_left);
    }
    path->size = length;
    return holds;
}

/* A restore hands out inodes anew. So names count for more than inodes: unless we were about to
 * move it here ourselves, an entry has not moved if its name, or this one, is still accounted for.
 */
static bool may_be_renumbered(struct folder *folder, const struct look *look,
                              const struct entry *entry)
{
    const struct item *home = look->directory->item;
    if (home && entry->item &&
        view_lookup(&folder->catalog, home->leader, look->name) == entry->item)
        return false;
    const struct entry *former = entries_at(&folder->entries, look->directory, look->name, true);
    if (former && former->stat.type == entry->stat.type)
        return true;
    struct file_place place = entries_place(&folder->entries, entry->parent, entry_name(entry));
    place.directory_inode = 0;
    struct file_stat stat;
    return folder->files->stat(folder->files, &place, &stat) == 0 && stat.type == entry->stat.type;
}

/* Where the file system gives no birth, an inode may have been freed and used again, and it takes
 * more to show that this is the entry's file. A new file must never inherit another's record. */
static bool is_file_of(struct folder *folder, const struct look *look, const struct file_stat *stat,
                       const struct entry *entry)
{
    if (entry->number <= folder->entries.staging->number || !stat_same_file(&entry->stat, stat))
        return false;
    if (stat->birth != 0)
        return true;
    if (folder->survey.is_first_scan && may_be_renumbered(folder, look, entry))
        return false;
    struct buffer path = {.allocator = folder->allocator};
    entry_path(look->directory, &path);
    bool holds = holds_a_file_of(folder, entry, &path, look->name, &(size_t){ENTRIES_TO_TRY});
    buffer_free(&path);
    return holds;
}

/* The entry that this file had under another name. A hard link's is still at that name. */
static struct entry *find_moved(struct folder *folder, const struct look *look,
                                const struct file_stat *stat)
{
    TABLE_EACH (entry, &folder->entries.by_inode, hash_u64(0, stat->inode), struct entry,
                by_inode) {
        if (is_file_of(folder, look, stat, entry) &&
            (entry->directory || has_left_its_name(folder, entry)))
            return entry;
    }
    return NULL;
}

/* The missing entry that a new file at this name is the next state of. */
static struct entry *find_predecessor(struct folder *folder, const struct look *look,
                                      enum file_type type)
{
    for (struct entry *entry = NULL;
         (entry = entries_next_at(&folder->entries, look->directory, look->name, entry));) {
        if (entry->stat.type == type && !was_sighted(entry))
            return entry;
    }
    /* We may have moved it here before a crash, and a restore changed its inode since. */
    struct item *home = look->directory->item;
    struct item *item = home ? view_lookup(&folder->catalog, home->leader, look->name) : NULL;
    struct entry *entry = item ? item->entry : NULL;
    if (!folder->survey.is_first_scan || !entry || entry->stat.type != type || was_sighted(entry) ||
        entry_is_within(look->directory, entry) || !has_left_its_name(folder, entry))
        return NULL;
    survey_mark_missing(folder, entry);
    return entry;
}

/* Editors write a temporary file and rename it over the real one. That is an edit, even if we were
 * quick enough to record the temporary file. */
static bool is_temporary(struct folder *folder, const struct entry *entry, const char *final_name)
{
    if (entry->directory || !entry->item)
        return !entry->directory;
    const char *name = entry_name(entry);
    bool looks_so = name[0] == '.' || name[0] == '#' || strncmp(name, "sed", 3) == 0 ||
                    strstr(name, "tmp") || strstr(name, "temp") ||
                    (strstr(name, final_name) && strcmp(name, final_name) != 0);
    return looks_so && entry->stat.mtime_ns > folder->survey.slice_ns - TEMPORARY_AGE_NS;
}

/* Others rename the real one to NAME~ and write it anew. The record stays with the name. */
static bool is_backup(const struct entry *entry, const struct look *look)
{
    size_t length = strlen(entry_name(entry));
    return !entry->directory && entry->parent == look->directory &&
           strncmp(look->name, entry_name(entry), length) == 0 &&
           strcmp(look->name + length, "~") == 0;
}

static void move_here(struct folder *folder, struct entry *entry, const struct look *look)
{
    if (entry->parent != look->directory || strcmp(entry_name(entry), look->name) != 0) {
        /* Its old name may now hold another file, or the same one if it is a hard link. */
        if (!entry_is_missing(entry))
            survey_look(folder, entry->parent, entry_name(entry));
        /* Where it was, a write may have gone unheard. */
        if (!entry->parent->directory->watch)
            note_write(folder, entry);
        survey_adopt(folder, entry->parent, "");
        survey_adopt(folder, look->directory, "");
        if (entry->item)
            edit_move(folder, entry, look->directory, look->name);
        entries_move(&folder->entries, entry, look->directory, look->name);
    }
    survey_mark_present(folder, entry);
}

static void succeed(struct folder *folder, struct entry *entry, const struct look *look,
                    const struct file_stat *stat)
{
    move_here(folder, entry, look);
    struct file_stat known = entry->stat;
    known.inode = stat->inode;
    known.birth = stat->birth;
    known.ctime_ns = 0;
    entries_update(&folder->entries, entry, &known, NULL);
    if (entry->directory) {
        survey_adopt(folder, entry->parent, entry_name(entry));
        survey_list(folder, entry);
    }
    refresh(folder, entry, look, stat, false);
}

static void add(struct folder *folder, const struct look *look, const struct file_stat *stat)
{
    struct entry *entry = entries_add(&folder->entries, look->directory, look->name, stat);
    survey_mark_present(folder, entry);
    if (entry->directory) {
        survey_adopt(folder, entry->parent, entry_name(entry));
        edit_create(folder, entry);
    }
    refresh(folder, entry, look, stat, false);
}

static enum look_state arrive(struct folder *folder, struct look *look,
                              const struct file_stat *stat)
{
    struct entry *moved = find_moved(folder, look, stat);
    if (moved && entry_is_within(look->directory, moved)) {
        /* It cannot be inside itself: the way here has changed too, and must be found first. */
        survey_look(folder, moved->parent, entry_name(moved));
        survey_mark_missing(folder, moved);
        return LOOK_STALLED;
    }
    if (moved && is_backup(moved, look)) {
        survey_mark_missing(folder, moved);
        survey_look(folder, moved->parent, entry_name(moved));
        moved = NULL;
    }
    struct entry *predecessor = NULL;
    if (!moved || is_temporary(folder, moved, look->name))
        predecessor = find_predecessor(folder, look, stat->type);
    if (predecessor == moved)
        predecessor = NULL;

    if (predecessor && !look->is_last_chance) {
        if (moved)
            entry_extra(folder->allocator, moved)->sighted = true;
        return LOOK_POSTPONED;
    }
    if (predecessor) {
        if (moved) {
            survey_look(folder, moved->parent, entry_name(moved));
            survey_delete(folder, moved);
        }
        succeed(folder, predecessor, look, stat);
    } else if (look->directory == folder->entries.staging) {
        return LOOK_DONE; /* only what we parked there is ours to record */
    } else if (moved) {
        move_here(folder, moved, look);
        refresh(folder, moved, look, stat, true);
    } else {
        add(folder, look, stat);
    }
    return LOOK_DONE;
}

static enum look_state skip_special(struct folder *folder, struct look *look)
{
    if (!look->was_skipped)
        trouble_log(folder, LOG_WARNING,
                    (struct trouble){look->directory, look->name,
                                     "skipped a special file, which cannot be replicated", 0});
    look->was_skipped = true;
    struct item *item = look->directory->item;
    if (item && item != &folder->catalog.root && !view_is_shown(item))
        edit_keep_directory(folder, look->directory);
    return LOOK_SKIPPED;
}

enum look_state interpret(struct folder *folder, struct look *look, const struct file_stat *stat)
{
    struct entry *entry = entries_at(&folder->entries, look->directory, look->name, false);
    if (entry && stat && stat_same_file(&entry->stat, stat)) {
        refresh(folder, entry, look, stat, false);
        return LOOK_DONE;
    }
    if (entry) {
        /* It may have been written before it left. */
        if (look->hint != JOURNAL_TOUCHED)
            note_write(folder, entry);
        survey_mark_missing(folder, entry);
    }
    if (!stat)
        return LOOK_DONE;
    return stat->type == FILE_SPECIAL ? skip_special(folder, look) : arrive(folder, look, stat);
}
