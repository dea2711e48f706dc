#include "harness/folder/audit/power_cut.h"

#include <string.h>

#include "harness/folder/audit/path_tree.h"

/* Renames, the node's own too, may have moved a file since a deed. So it is followed by its last
 * name and by its content, and not by its path. Its mtime tells it from a twin with that content.
 */
struct trait_marks {
    struct path_node node;
    size_t touched_after;  /* one more than the `since` of the last deed on it */
    size_t fleeting_until; /* the deed that removed a file, maybe before the node saw it */
    bool is_settled;       /* a content whose last writing a converge has recorded */
    bool is_unrecorded;    /* a file; or a name under which one may be found */
    bool is_changed;       /* by the cut */
    bool is_changed_below;
    bool is_back_outside; /* a directory whose move into the folder may have been undone */
};

struct assessment {
    struct power_cut *cut;
    const struct node_image *before, *after;
    struct arena *arena;
    struct path_tree names, contents, files;
    struct trait_marks no_content;
    struct table records; /* those that the database holds, by name */
};

struct named_record {
    struct table_link link;
    const struct inspected_record *record;
};

static struct trait_marks *marks_in(struct path_tree *tree, struct bytes key)
{
    return (struct trait_marks *)path_tree_get(tree, tree->root, key, NULL);
}

static struct trait_marks *of_name(struct assessment *self, const char *path)
{
    return marks_in(&self->names, bytes_of_text(path_name(path)));
}

static struct trait_marks *of_content(struct assessment *self, const struct file_entry *entry)
{
    self->no_content = (struct trait_marks){0};
    if (!entry_has_content(entry))
        return &self->no_content;
    return marks_in(&self->contents, bytes_of(entry->digest.bytes, sizeof entry->digest.bytes));
}

static struct trait_marks *of_file(struct assessment *self, const struct file_entry *entry)
{
    if (!entry_has_content(entry) || entry->type != FILE_REGULAR)
        return of_content(self, entry);
    uint8_t key[sizeof entry->digest.bytes + sizeof(uint64_t)];
    memcpy(key, entry->digest.bytes, sizeof entry->digest.bytes);
    bytes_put_u64(key + sizeof entry->digest.bytes, (uint64_t)entry->mtime_ns);
    return marks_in(&self->files, bytes_of(key, sizeof key));
}

static const char *end_of(const struct effect *effect)
{
    return effect->kind == EFFECT_MOVE ? effect->to : effect->path;
}

static bool writes_content(const struct effect *effect)
{
    return effect->kind == EFFECT_WRITE && entry_has_content(&effect->after);
}

#define RECORDS_NAMED(each, self, path)                                                            \
    TABLE_EACH (each, &(self)->records, hash_text(0, path_name(path)), struct named_record, link)

static void index_records(struct assessment *self, struct arena *scratch)
{
    const struct folder_inspection *database = &self->after->database;
    struct named_record *named = arena_new(scratch, database->record_count, sizeof *named);
    for (size_t i = 0; i < database->record_count; i++) {
        named[i].record = &database->records[i];
        table_insert(&self->records, &named[i].link, hash_text(0, database->records[i].name));
    }
}

static bool is_version_of(const struct inspected_version *version, const struct file_entry *entry)
{
    return version && version->kind != VERSION_MARK &&
           digest_equal(&version->content.digest, &entry->digest) &&
           (entry->type != FILE_REGULAR || version->time_ns == entry->mtime_ns);
}

/* Whether the database shows this at the path. */
static bool shows(const struct assessment *self, const char *path, const struct file_entry *entry)
{
    RECORDS_NAMED(named, self, path)
    {
        const struct inspected_record *record = named->record;
        if (record->standing == STANDING_SHOWN && strcmp(record->path, path) == 0)
            return record->type == entry->type &&
                   (entry->type == FILE_LINK || record->mode == entry->mode) &&
                   (entry->type == FILE_DIRECTORY || is_version_of(record->shown, entry));
    }
    return false;
}

/* Under any directory, since a rename above it may be unrecorded too. */
static bool shows_by_name(const struct assessment *self, const char *path,
                          const struct file_entry *entry)
{
    RECORDS_NAMED(named, self, path)
    {
        const struct inspected_record *record = named->record;
        if (record->standing == STANDING_SHOWN && record->type == entry->type &&
            (entry->type == FILE_DIRECTORY ||
             digest_equal(&record->shown->content.digest, &entry->digest)))
            return true;
    }
    return false;
}

static bool is_in_database(const struct assessment *self, const struct effect *effect)
{
    if (effect->kind == EFFECT_REMOVE)
        return !shows_by_name(self, effect->path, &effect->before);
    if (effect->kind == EFFECT_MOVE && shows(self, effect->path, &effect->before))
        return false;
    return shows(self, end_of(effect), &effect->after);
}

/* Notes a deed, and gives whether an earlier one since the last converge had one of its names. */
static bool repeats_name(struct assessment *self, const struct deed *deed)
{
    struct trait_marks *from = of_name(self, deed->effect->path);
    struct trait_marks *to = of_name(self, end_of(deed->effect));
    bool repeats = from->touched_after > deed->since || to->touched_after > deed->since;
    from->touched_after = to->touched_after = deed->since + 1;
    return repeats;
}

static void find_unrecorded(struct assessment *self, const struct deed *deeds, size_t count,
                            size_t converged_at, bool *is_unrecorded)
{
    for (size_t i = 0; i < count; i++) {
        const struct effect *effect = deeds[i].effect;
        if (deeds[i].node != self->cut->node)
            continue;
        /* A write that changes a file's content or its mtime takes nothing back. */
        bool is_new = writes_content(effect) && effect->after.type == FILE_REGULAR &&
                      !effect->crossed && effect->before.mtime_ns != effect->after.mtime_ns;
        bool may_cancel = repeats_name(self, &deeds[i]) && !is_new;
        is_unrecorded[i] =
            may_cancel || (deeds[i].since == converged_at && !is_in_database(self, effect));
        if (may_cancel && effect->kind == EFFECT_REMOVE)
            of_file(self, &effect->before)->fleeting_until = i + 1;
    }
    for (size_t i = 0; i < count; i++) {
        const struct effect *effect = deeds[i].effect;
        if (deeds[i].node != self->cut->node || !writes_content(effect))
            continue;
        struct trait_marks *file = of_file(self, &effect->after);
        bool has_converged = deeds[i].since != converged_at;
        is_unrecorded[i] |= has_converged ? i < file->fleeting_until : file->fleeting_until > 0;
        of_content(self, &effect->after)->is_settled = has_converged && !is_unrecorded[i];
        file->is_unrecorded |= is_unrecorded[i];
    }
}

/* Marks each name under which a file with an unrecorded content has been. */
static void trace_contents(struct assessment *self, const struct deed *deeds, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct effect *effect = deeds[i].effect;
        if (of_file(self, &effect->after)->is_unrecorded)
            of_name(self, end_of(effect))->is_unrecorded = true;
    }
    ARRAY_EACH (listed, &self->before->folder) {
        if (of_file(self, &listed->entry)->is_unrecorded)
            of_name(self, listed->path)->is_unrecorded = true;
    }
}

/* A file goes back to its earlier name if the cut undoes a move: its user's, or one that the node
 * was making for a peer. */
static void trace_moves(struct assessment *self, const struct deed *deeds, size_t count,
                        size_t converged_at, const bool *is_unrecorded)
{
    for (size_t i = count; i-- > 0;) {
        const struct effect *effect = deeds[i].effect;
        bool is_own = deeds[i].node == self->cut->node;
        bool may_be_undone = is_own ? is_unrecorded[i] : deeds[i].position > converged_at;
        if (may_be_undone && effect->kind == EFFECT_MOVE && effect->after.type == FILE_REGULAR)
            of_name(self, effect->path)->is_unrecorded |= of_name(self, effect->to)->is_unrecorded;
    }
}

static void mark_directories(struct assessment *self, const char *path)
{
    for (struct bytes part; path_take_part(&path, &part) && *path;)
        marks_in(&self->names, part)->is_changed_below = true;
}

/* Marks what one listing has and the other lacks. */
static void find_changes(struct assessment *self, const struct listing *listing,
                         const struct listing *other)
{
    ARRAY_EACH (listed, listing) {
        const struct file_entry *entry = &listed->entry, *twin = listing_find(other, listed->path);
        bool has_twin = twin && entry_same_content(entry, twin);
        if (has_twin && entry->mode == twin->mode && entry->mtime_ns == twin->mtime_ns)
            continue;
        struct trait_marks *name = of_name(self, listed->path);
        name->is_changed = of_content(self, entry)->is_changed = true;
        mark_directories(self, listed->path);
        bool is_left = listing == &self->after->folder && entry->type == FILE_REGULAR;
        if (is_left && !has_twin && name->is_unrecorded && entry_has_content(entry))
            *ARRAY_ADD(&self->arena->allocator, &self->cut->remnants) = entry;
    }
}

static bool was_changed(struct assessment *self, const struct effect *effect)
{
    const struct trait_marks *from = of_name(self, effect->path),
                             *to = of_name(self, end_of(effect));
    /* Directories that change places may leave the same names, over other files. */
    bool moves_directory = effect->kind == EFFECT_MOVE && effect->after.type == FILE_DIRECTORY;
    if (moves_directory && (from->is_changed_below || to->is_changed_below))
        return true;
    return from->is_changed || to->is_changed || of_content(self, &effect->before)->is_changed ||
           of_content(self, &effect->after)->is_changed;
}

/* Such a directory takes along all that it holds, recorded or not. */
static void find_carried_out(struct assessment *self)
{
    ARRAY_EACH (listed, &self->before->folder) {
        bool is_carried = false;
        const char *rest = listed->path;
        for (struct bytes part; path_take_part(&rest, &part) && *rest;)
            is_carried |= marks_in(&self->names, part)->is_back_outside;
        if (is_carried && !listing_find(&self->after->folder, listed->path))
            *ARRAY_ADD(&self->arena->allocator, &self->cut->carried_out) = &listed->entry;
    }
}

size_t power_cut_assess(struct power_cut *cut, struct deed *deeds, size_t count,
                        size_t flushed_count, size_t converged_at, struct arena *arena)
{
    struct arena scratch;
    arena_init(&scratch, arena->backing);
    struct assessment self = {cut, &cut->before->nodes[cut->node], &cut->after->nodes[cut->node],
                              arena, .records.allocator = &scratch.allocator};
    path_tree_init(&self.names, &scratch, sizeof(struct trait_marks));
    path_tree_init(&self.contents, &scratch, sizeof(struct trait_marks));
    path_tree_init(&self.files, &scratch, sizeof(struct trait_marks));
    index_records(&self, &scratch);
    bool *is_unrecorded = arena_new(&scratch, count, sizeof *is_unrecorded);
    find_unrecorded(&self, deeds + flushed_count, count - flushed_count, converged_at,
                    is_unrecorded + flushed_count);
    trace_contents(&self, deeds + flushed_count, count - flushed_count);
    trace_moves(&self, deeds, count, converged_at, is_unrecorded);
    find_changes(&self, &self.before->folder, &self.after->folder);
    find_changes(&self, &self.after->folder, &self.before->folder);

    size_t first = cut->position;
    for (size_t i = 0; i < count; i++) {
        if (!is_unrecorded[i] || !was_changed(&self, deeds[i].effect))
            continue;
        deeds[i].undoable = true;
        first = MIN(first, deeds[i].position);
        const struct effect *effect = deeds[i].effect;
        if (!writes_content(effect))
            of_name(&self, effect->path)->is_back_outside |=
                effect->crossed && effect->after.exists;
        else if (!of_content(&self, &effect->after)->is_settled)
            *ARRAY_ADD(&arena->allocator, &cut->taken) = &effect->after;
    }
    find_carried_out(&self);
    arena_clear(&scratch);
    return first;
}
