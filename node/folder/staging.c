#include "node/folder/staging.h"

#include <errno.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "node/core/planted.h"
#include "node/folder/codec.h"
#include "node/folder/state.h"

static const char staged_prefix[] = "staged-", parked_prefix[] = "parked-";

/* A name to remove after the next commit. Sooner, and a crash could leave a row whose staged file
 * is gone, which would read as installed. */
struct waste {
    struct list link;
    char *name;
    char *origin; /* the path that it was taken from, if it was a user's */
    struct file_stat stat;
};

static struct file_place own_place(const char *name)
{
    return (struct file_place){AREA_FOLDER, FILES_OWN_DIRECTORY, 0, name};
}

static void format_name(char name[STAGING_NAME_BYTES], uint64_t number)
{
    snprintf(name, STAGING_NAME_BYTES, "%s%016" PRIx64, staged_prefix, number);
}

void staging_parked_name(const struct item *item, char name[STAGING_NAME_BYTES])
{
    snprintf(name, STAGING_NAME_BYTES, "%s%016" PRIx64 "%016" PRIx64, parked_prefix,
             item->record.id.actor, item->record.id.number);
}

static struct waste *add_waste(struct folder *folder, const char *name, const struct entry *origin)
{
    struct waste *waste = NEW(folder->allocator, struct waste);
    waste->name = memory_copy_text(folder->allocator, name);
    if (origin) {
        struct buffer path = {.allocator = folder->allocator};
        entry_path(origin, &path);
        waste->origin = buffer_text(&path);
        waste->stat = origin->stat;
    }
    list_append(&folder->staging.waste, &waste->link);
    folder_wake(folder, 0);
    return waste;
}

static void free_waste(struct folder *folder, struct waste *waste)
{
    list_remove(&waste->link);
    memory_free(folder->allocator, waste->name);
    memory_free(folder->allocator, waste->origin);
    memory_free(folder->allocator, waste);
}

static void free_staged(struct folder *folder, struct staged *staged)
{
    extract_stop(folder, &staged->extraction);
    staged->item->extra->staged = NULL;
    list_remove(&staged->link);
    memory_free(folder->allocator, staged);
}

static void finish_staged(struct folder *folder, struct staged *staged)
{
    if (staged->extraction.is_complete)
        codec_remove_numbered(folder->env->store, TABLE_STAGED, staged->number);
    free_staged(folder, staged);
}

void staging_discard(struct folder *folder, struct item *item)
{
    if (!item_staged(item))
        return;
    add_waste(folder, item_staged(item)->name, NULL);
    finish_staged(folder, item_staged(item));
}

bool staging_is_ready(const struct item *item)
{
    return item_staged(item) && item_staged(item)->extraction.is_complete;
}

int staging_extend_draft(struct folder *folder, struct draft *draft, const struct content *part)
{
    if (!draft->is_open) {
        char name[STAGING_NAME_BYTES];
        format_name(name, draft->number = folder->staging.next_number++);
        struct file_place place = own_place(name);
        int code = folder->files->create(folder->files, &place, &draft->handle);
        if (code != 0)
            return code;
        draft->is_open = true;
    }
    draft->size += part->size;
    return extract_data(folder, part, draft->handle, &(uint64_t){0}, &(size_t){SIZE_MAX});
}

void staging_drop_draft(struct folder *folder, struct draft *draft, bool remove)
{
    if (!draft->is_open)
        return;
    folder->files->close(folder->files, draft->handle);
    char name[STAGING_NAME_BYTES];
    format_name(name, draft->number);
    struct file_place place = own_place(name);
    if (remove)
        folder->files->remove(folder->files, &place, FILE_REGULAR);
    *draft = (struct draft){0};
}

static void begin(struct folder *folder, struct item *item)
{
    struct staged *staged = NEW(folder->allocator, struct staged);
    catalog_extra(&folder->catalog, item)->staged = staged;
    const struct version *shown = record_shown(&item->record);
    struct draft draft = {0};
    if (!shown || item->record.type != FILE_REGULAR ||
        !preview_take_draft(folder, &shown->content, &draft))
        draft.number = folder->staging.next_number++;
    staged->item = item;
    staged->number = draft.number;
    format_name(staged->name, staged->number);
    staged->extraction = (struct extraction){.type = item->record.type,
                                             .mode = item->record.mode,
                                             .is_open = draft.is_open,
                                             .handle = draft.handle,
                                             .offset = draft.size};
    if (shown) {
        staged->extraction.content = shown->content;
        staged->extraction.mtime_ns = shown->time_ns;
    }
    list_append(&folder->staging.staged, &staged->link);
}

int staging_write(struct folder *folder, struct item *item, size_t *budget_bytes)
{
    if (!item_staged(item))
        begin(folder, item);
    struct staged *staged = item_staged(item);
    struct file_place place = own_place(staged->name);
    int code = extract(folder, &staged->extraction, &place, budget_bytes);
    if (code == 0 && !staged->extraction.is_complete)
        return 0;
    if (code == 0)
        code = folder->files->stat(folder->files, &place, &staged->stat);
    if (code != 0) {
        /* At once, since no row speaks of it, and the commit may need the space. */
        folder->files->remove(folder->files, &place, item->record.type);
        free_staged(folder, staged);
        return code;
    }
    if (PLANTED("install-not-journalled"))
        return 0;
    struct arena arena;
    arena_init(&arena, folder->allocator);
    Folder__Entry row = entry_encode(&arena, item, &staged->stat, &staged->extraction.content);
    codec_put_numbered(folder->env->store, TABLE_STAGED, staged->number, &row.base, &arena);
    arena_clear(&arena);
    return 0;
}

static int rename_staged(struct folder *folder, struct item *item, struct entry *directory,
                         const char *name, enum rename_mode mode)
{
    struct file_place from = own_place(item_staged(item)->name);
    struct file_place to = entries_place(&folder->entries, directory, name);
    int code = folder->files->rename(folder->files, &from, &to, mode);
    if (code == 0) {
        if (mode == RENAME_SWAP)
            add_waste(folder, item_staged(item)->name, item->entry);
        finish_staged(folder, item_staged(item));
    }
    return code;
}

int staging_install(struct folder *folder, struct item *item, struct entry *directory)
{
    return rename_staged(folder, item, directory, item->record.name, RENAME_IF_ABSENT);
}

int staging_replace(struct folder *folder, struct item *item)
{
    return rename_staged(folder, item, item->entry->parent, entry_name(item->entry), RENAME_SWAP);
}

int staging_remove(struct folder *folder, struct entry *entry)
{
    char name[STAGING_NAME_BYTES];
    format_name(name, folder->staging.next_number++);
    struct file_place from = entries_place(&folder->entries, entry->parent, entry_name(entry));
    struct file_place to = own_place(name);
    int code = folder->files->rename(folder->files, &from, &to, RENAME_IF_ABSENT);
    if (code == 0)
        add_waste(folder, name, entry);
    return code;
}

static void purge(struct folder *folder, const struct waste *waste)
{
    struct files *files = folder->files;
    struct file_place place = own_place(waste->name);
    struct file_stat stat;
    if (files->stat(files, &place, &stat) != 0)
        return;
    bool was_written = waste->origin && !PLANTED("install-unchecked") &&
                       (!stat_same_data(&stat, &waste->stat) ||
                        (stat.type == FILE_REGULAR && files->is_open_for_writing(files, &place)));
    if (was_written || files->remove(files, &place, stat.type) == ENOTEMPTY)
        conflicts_rescue(folder, &place, waste->origin ? waste->origin : waste->name,
                         folder->staging.next_number++);
}

void staging_purge(struct folder *folder)
{
    LIST_EACH (waste, &folder->staging.waste, struct waste, link) {
        purge(folder, waste);
        free_waste(folder, waste);
    }
}

/* A staged file that was renamed into place, with no commit after. */
struct installed {
    struct item *item;
    struct file_stat stat;
    struct content content;
};

static int check_installed(struct folder *folder, uint64_t number, const struct file_stat *staged,
                           bool *was_installed)
{
    char name[STAGING_NAME_BYTES];
    format_name(name, number);
    struct file_place place = own_place(name);
    struct file_stat stat;
    int code = folder->files->stat(folder->files, &place, &stat);
    /* After an exchange the name holds the old file. Inodes do not survive a restore; times do. */
    *was_installed =
        code == ENOENT || (code == 0 && staged->type != FILE_DIRECTORY &&
                           (stat.size != staged->size || stat.mtime_ns != staged->mtime_ns));
    return code == ENOENT ? 0 : code;
}

/* No record changes between a commit and the installs that follow it, so the view says where. */
static bool note_installed(struct folder *folder, struct installed *installed)
{
    struct item *item = installed->item;
    struct entry *directory = view_is_shown(item) ? item->home->entry : NULL;
    if (!directory)
        return false;
    struct entry *entry = item->entry;
    if (!entry) {
        entry = entries_add(&folder->entries, directory, item->record.name, &installed->stat);
        entries_bind(&folder->entries, entry, item);
    } else {
        entries_move(&folder->entries, entry, directory, item->record.name);
    }
    installed->stat.ctime_ns = 0;
    entries_update(&folder->entries, entry, &installed->stat, &installed->content);
    survey_mark_present(folder, entry);
    return true;
}

static bool recover_installs(struct folder *folder, struct error *error)
{
    struct arena arena;
    arena_init(&arena, folder->allocator);
    ARRAY(struct installed) found = {0};
    bool ok = true;
    for (struct store_walk walk = {.store = folder->env->store, .table = TABLE_STAGED};
         ok && store_next(&walk);) {
        uint64_t number = 0;
        Folder__Entry *row =
            codec_unpack_numbered(&walk, &folder__entry__descriptor, &arena, &number);
        struct installed one = {0};
        one.item = row ? entry_decode(&folder->catalog, row, &one.stat, &one.content) : NULL;
        bool was_installed = false;
        int code = one.item ? check_installed(folder, number, &one.stat, &was_installed) : 0;
        if (!one.item)
            ok = codec_damaged(&walk, error);
        else if (code != 0)
            ok = error_errno(error, code, "examine %s", FILES_OWN_DIRECTORY);
        else if (was_installed)
            *ARRAY_ADD(&arena.allocator, &found) = one;
        codec_remove_numbered(folder->env->store, TABLE_STAGED, number);
    }
    /* A directory is nearly always staged before its children, so one round nearly always does. */
    for (bool progress = ok; progress;) {
        progress = false;
        ARRAY_EACH (one, &found) {
            if (one->item && note_installed(folder, one)) {
                one->item = NULL;
                progress = true;
            }
        }
    }
    arena_clear(&arena);
    return ok;
}

static struct entry *parked_entry(struct folder *folder, const char *name)
{
    uint8_t id[16];
    if (!text_unhex(id, sizeof id, name + strlen(parked_prefix)))
        return NULL;
    struct item *item =
        catalog_find(&folder->catalog, (struct dot){bytes_get_u64(id), bytes_get_u64(id + 8)});
    return item && item != &folder->catalog.root ? item->entry : NULL;
}

static void recover_name(void *context, const char *name)
{
    struct folder *folder = context;
    if (strncmp(name, staged_prefix, strlen(staged_prefix)) == 0) {
        add_waste(folder, name, NULL);
    } else if (strncmp(name, parked_prefix, strlen(parked_prefix)) == 0) {
        struct entry *entry = parked_entry(folder, name);
        if (entry) {
            entries_move(&folder->entries, entry, folder->entries.staging, name);
            survey_mark_present(folder, entry);
        } else {
            /* A database that is gone parked it. With an origin and no stat, it is rescued. */
            add_waste(folder, name, NULL)->origin = memory_copy_text(folder->allocator, name);
        }
    }
}

bool staging_recover(struct folder *folder, struct error *error)
{
    struct file_place place = own_place("");
    int code = folder->files->list(folder->files, &place, recover_name, folder);
    if (code != 0)
        return error_errno(error, code, "list %s", FILES_OWN_DIRECTORY);
    return recover_installs(folder, error);
}

void staging_init(struct folder *folder)
{
    list_init(&folder->staging.staged);
    list_init(&folder->staging.waste);
    /* Names must differ from the last start's, whose waste may still be there. */
    folder->staging.next_number = folder->env->random(folder->env) >> 1;
}

void staging_free(struct folder *folder)
{
    LIST_EACH (staged, &folder->staging.staged, struct staged, link)
        free_staged(folder, staged);
    LIST_EACH (waste, &folder->staging.waste, struct waste, link)
        free_waste(folder, waste);
}
