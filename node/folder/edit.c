#include "node/folder/edit.h"

#include <string.h>

#include "node/core/planted.h"
#include "node/folder/state.h"

/* A copy of a record, on its way to being the next state of it. */
struct change {
    struct folder *folder;
    struct record record;
    struct stamp stamp;
};

enum {
    MAX_LOSERS = 32
};

static const struct content no_content;

static struct dot next_dot(struct folder *folder)
{
    folder->last_dot.number++;
    return folder->last_dot;
}

static struct stamp next_stamp(struct folder *folder)
{
    return (struct stamp){++folder->catalog.clock, folder->last_dot.actor};
}

static void remove_kind(struct change *change, enum version_kind kind)
{
    for (size_t i = change->record.version_count; i-- > 0;) {
        if (change->record.versions[i].kind == kind)
            record_remove_version(&change->record, i);
    }
}

/* Losers wait in the record for members that are away, and a file that is in conflict again and
 * again must not grow without bound. Those that go are safe in this node's conflicts/. */
static void trim_losers(struct record *record)
{
    size_t count = 0;
    for (size_t i = record->version_count; i-- > 0;) {
        const struct version *version = &record->versions[i];
        if (version->kind == VERSION_LOSER && ++count > MAX_LOSERS && version->saved)
            record_remove_version(record, i);
    }
}

static struct change begin(struct folder *folder, const struct item *item)
{
    struct change change = {.folder = folder, .stamp = next_stamp(folder)};
    record_copy(folder->allocator, &change.record, &item->record);
    /* With no version left, it missed a tombstone that may have had another place. */
    if (item->record.version_count == 0)
        change.record.place_stamp = change.record.mode_stamp = change.stamp;
    remove_kind(&change, VERSION_MARK);
    trim_losers(&change.record);
    return change;
}

static void add(struct change *change, struct version version)
{
    version.dot = next_dot(change->folder);
    version.clock = change->stamp.clock;
    record_add_version(change->folder->allocator, &change->record, &version);
}

static struct item *finish(struct change *change, enum version_kind kind,
                           const struct content *content, int64_t time_ns)
{
    struct folder *folder = change->folder;
    add(change, (struct version){.kind = (uint8_t)kind, .content = *content, .time_ns = time_ns});
    struct item *item = catalog_put(&folder->catalog, &change->record);
    view_settle(&folder->catalog);
    conflicts_note_versions(folder, item);
    return item;
}

static void finish_with_mark(struct change *change)
{
    finish(change, VERSION_MARK, &no_content, change->folder->chunks.now_ns);
}

static void set_place(struct change *change, struct dot parent, const char *name)
{
    record_set_place(change->folder->allocator, &change->record, parent, name, change->stamp);
}

/* Removes the writes of content that the user knew. With `demote_others`, every other content
 * that could be shown becomes a loser, which is saved but never shown again. */
static void supersede(struct change *change, const struct item *item, const struct content *known,
                      bool demote_others)
{
    const struct version *shown = record_shown(&item->record);
    for (size_t i = 0; i < item->record.version_count; i++) {
        const struct version *version = &item->record.versions[i];
        if (version->kind != VERSION_WRITE && version != shown)
            continue;
        bool is_known = (known && content_equal(&version->content, known)) ||
                        PLANTED("write-supersedes-unseen");
        if (!is_known && demote_others)
            add(change, (struct version){.kind = VERSION_LOSER,
                                         .content = version->content,
                                         .time_ns = change->folder->chunks.now_ns});
        if (version->kind == VERSION_WRITE && (is_known || demote_others)) {
            struct version *copy = record_version(&change->record, version->dot);
            record_remove_version(&change->record, (size_t)(copy - change->record.versions));
        }
    }
}

static bool has_shown_content(const struct entry *entry)
{
    const struct version *shown = record_shown(&entry->item->record);
    return shown && content_equal(&shown->content, entry_content(entry));
}

static bool is_present_at(const struct item *item, const struct entry *parent, const char *name)
{
    return parent->item && item->home == parent->item->leader &&
           strcmp(item->record.name, name) == 0;
}

static bool is_in_place(const struct entry *entry)
{
    return is_present_at(entry->item, entry->parent, entry_name(entry));
}

static void delete_member(struct folder *folder, struct item *member, const struct content *known)
{
    struct change change = begin(folder, member);
    supersede(&change, member, known, true);
    remove_kind(&change, VERSION_KEEP);
    finish_with_mark(&change);
}

static void move_item(struct folder *folder, struct item *item, const struct entry *entry,
                      struct dot parent, const char *name)
{
    struct change change = begin(folder, item);
    set_place(&change, parent, name);
    remove_kind(&change, VERSION_KEEP);
    if (PLANTED("rename-loses-to-delete"))
        finish_with_mark(&change);
    else
        finish(&change, VERSION_KEEP, entry_content(entry),
               entry->directory ? 0 : entry->stat.mtime_ns);
}

static bool is_twin(const struct item *member, const struct entry *entry)
{
    return member->record.type == entry->stat.type &&
           (entry->directory ||
            content_equal(&record_shown(&member->record)->content, entry_content(entry)));
}

/* Whether it was moved here with the entry that has taken this one's name. */
static bool came_after(const struct folder *folder, const struct item *member,
                       const struct entry *entry)
{
    struct stamp stamp = member->record.place_stamp;
    return entry_is_missing(entry) && stamp.actor == folder->last_dot.actor &&
           stamp.clock > entry->extra->missing_since_clock;
}

/* The entry stands for its whole group: the directories merged into it, and the files that lost
 * their name to it. The former move to `parent` with it, if there is one. The rest are deleted. */
static void resolve_group(struct folder *folder, struct entry *entry, const struct entry *parent,
                          const char *name)
{
    struct item *item = entry->item;
    if (!is_in_place(entry) || PLANTED("repair-not-written"))
        return;
    ARRAY(struct item *) members = {0};
    for (struct item *member = NULL;
         (member = view_member(&folder->catalog, item->home, item->record.name, member));) {
        if (!member->entry && !came_after(folder, member, entry) &&
            (item->leader == item || is_twin(member, entry)))
            *ARRAY_ADD(folder->allocator, &members) = member;
    }
    ARRAY_EACH (at, &members) {
        struct item *member = *at;
        if (parent && entry->directory && member->record.type == FILE_DIRECTORY)
            move_item(folder, member, entry, parent->item->record.id, name);
        else if (record_shown(&member->record))
            delete_member(folder, member, is_twin(member, entry) ? entry_content(entry) : NULL);
    }
    ARRAY_FREE(folder->allocator, &members);
}

static void assert_directory(struct folder *folder, struct item *item)
{
    struct change change = begin(folder, item);
    remove_kind(&change, VERSION_WRITE);
    finish(&change, VERSION_WRITE, &no_content, 0);
}

/* A deleted directory that is shown for its children's sake must outlive their leaving. If a live
 * one is merged with it, the entry comes to stand for that one instead. */
static void keep_parent(struct folder *folder, const struct entry *entry)
{
    struct item *parent = entry->parent->item;
    if (!parent || !view_is_present(parent) || record_shown(&parent->record) ||
        !view_is_present(entry->item))
        return;
    for (struct item *member = NULL;
         (member = view_member(&folder->catalog, parent->home, parent->record.name, member));) {
        if (member->record.type != FILE_DIRECTORY || !record_shown(&member->record))
            continue;
        if (!member->entry)
            entries_bind(&folder->entries, entry->parent, member);
        return;
    }
    assert_directory(folder, parent);
}

/* Any move may dissolve a cycle, which would let the move that it suppressed take effect. */
static void pin_grounded(struct folder *folder)
{
    struct catalog *catalog = &folder->catalog;
    for (size_t i = catalog->grounded.count; i-- > 0;) {
        struct item *item = catalog->grounded.items[i];
        if (view_is_present(item))
            edit_place(folder, item, catalog->root.record.id, item->record.name);
    }
}

void edit_create(struct folder *folder, struct entry *entry)
{
    struct item *parent = entry->parent->item;
    struct item *awaited = view_lookup(&folder->catalog, parent->leader, entry_name(entry));
    if (awaited && !awaited->entry && is_twin(awaited, entry)) {
        entries_bind(&folder->entries, entry, awaited);
        if (entry->directory)
            assert_directory(folder, awaited);
        return;
    }
    struct change change = {.folder = folder, .stamp = next_stamp(folder)};
    change.record = (struct record){.id = next_dot(folder),
                                    .type = entry->stat.type,
                                    .mode = entry->stat.mode,
                                    .mode_stamp = change.stamp};
    set_place(&change, parent->record.id, entry_name(entry));
    int64_t mtime_ns = entry->directory ? 0 : entry->stat.mtime_ns;
    entries_bind(&folder->entries, entry,
                 finish(&change, VERSION_WRITE, entry_content(entry), mtime_ns));
}

void edit_write(struct folder *folder, struct entry *entry, const struct content *content,
                int64_t mtime_ns)
{
    struct item *item = entry->item;
    const struct version *shown = record_shown(&item->record);
    if (shown && content_equal(&shown->content, content) && shown->time_ns == mtime_ns)
        return; /* our own install, which a crash kept us from noting */
    resolve_group(folder, entry, NULL, NULL);
    struct change change = begin(folder, item);
    supersede(&change, item, entry_content(entry),
              has_shown_content(entry) && !PLANTED("loser-comes-back"));
    remove_kind(&change, VERSION_KEEP);
    finish(&change, VERSION_WRITE, content, mtime_ns);
}

void edit_move(struct folder *folder, struct entry *entry, struct entry *parent, const char *name)
{
    struct item *item = entry->item;
    /* Our own move, which a crash kept us from noting. While names are contested, though, two
     * directories may only seem to be merged. */
    if (is_present_at(item, parent, name) &&
        (view_parent(&folder->catalog, item) == parent->item || !survey_is_contested(folder)))
        return;
    if (entry->directory)
        pin_grounded(folder);
    keep_parent(folder, entry);
    resolve_group(folder, entry, parent, name);
    move_item(folder, item, entry, parent->item->record.id, name);
}

void edit_mode(struct folder *folder, struct entry *entry, uint16_t mode)
{
    /* A directory that is about to be merged will take its leader's mode. */
    struct item *leader = entry->item->leader;
    struct item *item = entry->directory && !leader->entry ? leader : entry->item;
    if (item->record.mode == mode)
        return;
    struct change change = begin(folder, item);
    change.record.mode = mode;
    change.record.mode_stamp = change.stamp;
    finish_with_mark(&change);
}

void edit_delete(struct folder *folder, struct entry *entry)
{
    struct item *item = entry->item;
    /* A rename that has yet to be installed is concurrent, and so survives. After a crash there is
     * no telling whether it was installed. */
    bool saw_moves = is_in_place(entry) || folder->survey.is_first_scan;
    keep_parent(folder, entry);
    resolve_group(folder, entry, NULL, NULL);
    const struct version *shown = record_shown(&item->record);
    if (!shown)
        return;
    /* A file that lost its name may be gone by our own hand, so its content must stay a loser. */
    bool is_loser = item->leader != item && shown->saved && has_shown_content(entry);
    struct change change = begin(folder, item);
    supersede(&change, item, is_loser ? NULL : entry_content(entry),
              has_shown_content(entry) && !PLANTED("loser-comes-back"));
    if (saw_moves)
        remove_kind(&change, VERSION_KEEP);
    finish_with_mark(&change);
}

void edit_keep_directory(struct folder *folder, struct entry *entry)
{
    if (!entry->parent->item)
        return;
    struct change change = begin(folder, entry->item);
    set_place(&change, entry->parent->item->record.id, entry_name(entry));
    finish(&change, VERSION_WRITE, &no_content, 0);
}

void edit_place(struct folder *folder, struct item *item, struct dot parent, const char *name)
{
    struct change change = begin(folder, item);
    set_place(&change, parent, name);
    finish_with_mark(&change);
}

void edit_restamp(struct folder *folder, struct item *item)
{
    /* Only just above, so that a user's later move still wins. */
    struct stamp above = {folder->catalog.horizon_clock + 1, folder->last_dot.actor};
    bool place_is_low = item->record.place_stamp.clock < above.clock;
    bool mode_is_low = item->record.mode_stamp.clock < above.clock;
    if (!place_is_low && !mode_is_low && item->record.version_count > 0)
        return;
    struct change change = begin(folder, item);
    change.record.place_stamp = place_is_low ? above : item->record.place_stamp;
    change.record.mode_stamp = mode_is_low ? above : item->record.mode_stamp;
    finish_with_mark(&change);
}

void edit_reassert(struct folder *folder, struct item *item)
{
    struct version shown = *record_shown(&item->record);
    struct change change = begin(folder, item);
    finish(&change, VERSION_KEEP, &shown.content, shown.time_ns);
}

void edit_drop_version(struct folder *folder, struct item *item, struct dot dot)
{
    struct change change = begin(folder, item);
    const struct version *version = record_version(&change.record, dot);
    if (version)
        record_remove_version(&change.record, (size_t)(version - change.record.versions));
    finish_with_mark(&change);
}
