#include "node/folder/entries.h"

#include <assert.h>
#include <string.h>

#include "node/folder/codec.h"
#include "node/folder/path.h"

enum {
    ROOT_NUMBER,
    STAGING_NUMBER,
    FIRST_NUMBER,
};

bool stat_same_file(const struct file_stat *a, const struct file_stat *b)
{
    return a->inode == b->inode && a->birth == b->birth && a->type == b->type;
}

bool stat_same_data(const struct file_stat *a, const struct file_stat *b)
{
    return stat_same_file(a, b) && a->size == b->size && a->mtime_ns == b->mtime_ns;
}

const struct content *entry_content(const struct entry *entry)
{
    return entry->extra ? &entry->extra->content : &record_shown(&entry->item->record)->content;
}

static void add_extra(struct allocator *allocator, struct entry *entry, const char *name,
                      const struct content *content)
{
    entry->extra = NEW(allocator, struct entry_extra);
    *entry->extra = (struct entry_extra){
        .entry = entry, .content = *content, .name = memory_copy_text(allocator, name)};
}

static void drop_extra(struct allocator *allocator, struct entry *entry)
{
    if (!entry->extra)
        return;
    memory_free(allocator, entry->extra->name);
    memory_free(allocator, entry->extra);
    entry->extra = NULL;
}

struct entry_extra *entry_extra(struct allocator *allocator, struct entry *entry)
{
    if (!entry->extra)
        add_extra(allocator, entry, entry_name(entry), entry_content(entry));
    return entry->extra;
}

void entry_rest(struct allocator *allocator, struct entry *entry)
{
    const struct entry_extra *extra = entry->extra;
    if (!extra || entry->directory || !entry->item || list_linked(&extra->unsaved_link) ||
        entry_is_missing(entry) || extra->reading || extra->sighted || extra->written)
        return;
    const struct record *record = &entry->item->record;
    const struct version *shown = record_shown(record);
    if (shown && content_equal(&shown->content, &extra->content) &&
        strcmp(record->name, extra->name) == 0)
        drop_extra(allocator, entry);
}

static struct entry *new_entry(struct entries *entries, uint64_t number, const char *name,
                               const struct file_stat *stat)
{
    struct allocator *allocator = entries->catalog->allocator;
    struct entry *entry = pool_take(&entries->pool);
    entry->number = number;
    add_extra(allocator, entry, name, &(struct content){0});
    entry->stat = *stat;
    if (stat->type == FILE_DIRECTORY) {
        entry->directory = NEW(allocator, struct directory);
        entry->directory->entry = entry;
        list_init(&entry->directory->children);
        list_init(&entry->directory->looks);
    }
    table_insert(&entries->by_inode, &entry->by_inode, hash_u64(0, stat->inode));
    return entry;
}

static void attach(struct entries *entries, struct entry *entry, struct entry *parent)
{
    entry->parent = parent;
    list_append(&parent->directory->children, &entry->sibling_link);
    table_insert(&entries->by_name, &entry->by_name, hash_text(parent->number, entry_name(entry)));
}

static void free_entry(struct entries *entries, struct entry *entry)
{
    struct allocator *allocator = entries->catalog->allocator;
    memory_free(allocator, entry->directory);
    drop_extra(allocator, entry);
    pool_return(&entries->pool, entry);
}

static struct entry_extra *touch(struct entries *entries, struct entry *entry)
{
    struct entry_extra *extra = entry_extra(entries->catalog->allocator, entry);
    if (entry->item)
        list_append(&entries->unsaved, &extra->unsaved_link);
    entries->change_count++;
    return extra;
}

void entries_init(struct entries *entries, struct catalog *catalog)
{
    struct allocator *allocator = catalog->allocator;
    *entries = (struct entries){
        .catalog = catalog,
        .pool = POOL_OF(allocator, struct entry),
        .by_name = {.allocator = allocator, .is_dense = true},
        .by_inode = {.allocator = allocator, .is_dense = true},
        .next_number = FIRST_NUMBER,
        .paths = {{.allocator = allocator}, {.allocator = allocator}},
    };
    list_init(&entries->unsaved);
    struct file_stat any_directory = {.type = FILE_DIRECTORY};
    entries->root = new_entry(entries, ROOT_NUMBER, "", &any_directory);
    entries->root->item = &catalog->root;
    catalog->root.entry = entries->root;
    /* It is beneath the root, but not among its children: no survey must find or miss it. */
    entries->staging = new_entry(entries, STAGING_NUMBER, FILES_OWN_DIRECTORY, &any_directory);
    entries->staging->parent = entries->root;
}

struct entry *entries_add(struct entries *entries, struct entry *parent, const char *name,
                          const struct file_stat *stat)
{
    struct entry *entry = new_entry(entries, entries->next_number++, name, stat);
    attach(entries, entry, parent);
    touch(entries, entry);
    return entry;
}

void entries_remove(struct entries *entries, struct entry *entry)
{
    assert(!entry_reading(entry) && (!entry->directory || list_empty(&entry->directory->children)));
    struct entry_extra *extra = touch(entries, entry);
    if (entry->item) {
        entry->item->entry = NULL;
        list_append(&entries->catalog->changed, &entry->item->changed_link);
        codec_remove_numbered(entries->catalog->chunks->store, TABLE_ENTRIES, entry->number);
    }
    chunks_release(entries->catalog->chunks, &extra->content);
    table_remove(&entries->by_name, &entry->by_name);
    table_remove(&entries->by_inode, &entry->by_inode);
    list_remove(&entry->sibling_link);
    list_remove(&extra->unsaved_link);
    list_remove(&extra->missing_link);
    free_entry(entries, entry);
}

void entries_move(struct entries *entries, struct entry *entry, struct entry *parent,
                  const char *name)
{
    assert(!entry_is_within(parent, entry));
    struct entry_extra *extra = touch(entries, entry);
    char *copy = memory_copy_text(entries->catalog->allocator, name);
    memory_free(entries->catalog->allocator, extra->name);
    extra->name = copy;
    table_remove(&entries->by_name, &entry->by_name);
    attach(entries, entry, parent);
}

void entries_update(struct entries *entries, struct entry *entry, const struct file_stat *stat,
                    const struct content *content)
{
    assert(stat->type == entry->stat.type);
    struct entry_extra *extra = touch(entries, entry);
    if (content && !content_equal(content, &extra->content)) {
        chunks_retain(entries->catalog->chunks, content);
        chunks_release(entries->catalog->chunks, &extra->content);
        extra->content = *content;
    }
    table_remove(&entries->by_inode, &entry->by_inode);
    table_insert(&entries->by_inode, &entry->by_inode, hash_u64(0, stat->inode));
    entry->stat = *stat;
}

void entries_bind(struct entries *entries, struct entry *entry, struct item *item)
{
    assert(!item->entry && item->record.type == entry->stat.type);
    entry_extra(entries->catalog->allocator, entry); /* it may be sharing its old item's record */
    if (entry->item) {
        entry->item->entry = NULL;
        list_append(&entries->catalog->changed, &entry->item->changed_link);
    }
    entry->item = item;
    item->entry = entry;
    list_append(&entries->catalog->changed, &item->changed_link);
    touch(entries, entry);
}

struct entry *entries_next_at(struct entries *entries, const struct entry *parent, const char *name,
                              const struct entry *entry)
{
    uint64_t hash = entry ? entry->by_name.hash : hash_text(parent->number, name);
    for (;;) {
        struct entry *next = table_find(&entries->by_name, entry ? &entry->by_name : NULL, hash,
                                        offsetof(struct entry, by_name));
        if (!next || (next->parent == parent && strcmp(entry_name(next), name) == 0))
            return next;
        entry = next;
    }
}

struct entry *entries_at(struct entries *entries, const struct entry *parent, const char *name,
                         bool missing)
{
    struct entry *entry = NULL;
    do
        entry = entries_next_at(entries, parent, name, entry);
    while (entry && entry_is_missing(entry) != missing);
    return entry;
}

bool entry_is_lost(const struct entry *entry)
{
    while (entry && !entry_is_missing(entry))
        entry = entry->parent;
    return entry != NULL;
}

bool entry_is_within(const struct entry *entry, const struct entry *ancestor)
{
    while (entry && entry != ancestor)
        entry = entry->parent;
    return entry != NULL;
}

struct entry *entry_deepest(struct entry *entry)
{
    while (entry->directory && !list_empty(&entry->directory->children))
        entry = CONTAINER_OF(entry->directory->children.next, struct entry, sibling_link);
    return entry;
}

static const char *climb(const void **at)
{
    const struct entry *entry = *at;
    *at = entry->parent;
    return entry->parent ? entry_name(entry) : NULL;
}

void entry_path(const struct entry *entry, struct buffer *to)
{
    path_append(to, entry, climb);
}

struct file_place entries_place(struct entries *entries, const struct entry *parent,
                                const char *name)
{
    entries->last_path ^= 1;
    struct buffer *path = &entries->paths[entries->last_path];
    path->size = 0;
    entry_path(parent, path);
    return (struct file_place){AREA_FOLDER, buffer_text(path), parent->stat.inode, name};
}

void entries_free(struct entries *entries)
{
    for (size_t i = 0; i < entries->by_inode.bucket_count; i++) {
        for (struct table_link *link = entries->by_inode.buckets[i], *next; link; link = next) {
            next = link->next;
            free_entry(entries, CONTAINER_OF(link, struct entry, by_inode));
        }
    }
    pool_free(&entries->pool);
    table_free(&entries->by_name);
    table_free(&entries->by_inode);
    buffer_free(&entries->paths[0]);
    buffer_free(&entries->paths[1]);
}

Folder__Entry entry_encode(struct arena *arena, const struct item *item,
                           const struct file_stat *stat, const struct content *content)
{
    Folder__Entry message = FOLDER__ENTRY__INIT;
    message.record_actor = item->record.id.actor;
    message.record_number = item->record.id.number;
    message.inode = stat->inode;
    message.birth = stat->birth;
    message.size = stat->size;
    message.mtime_ns = stat->mtime_ns;
    message.ctime_ns = stat->ctime_ns;
    message.mode = stat->mode;
    message.content = codec_encode_content(arena, content);
    return message;
}

struct item *entry_decode(struct catalog *catalog, const Folder__Entry *message,
                          struct file_stat *stat, struct content *content)
{
    struct item *item =
        catalog_find(catalog, (struct dot){message->record_actor, message->record_number});
    if (!item || item == &catalog->root || !codec_decode_content(message->content, content))
        return NULL;
    *stat = (struct file_stat){.inode = message->inode,
                               .birth = message->birth,
                               .size = message->size,
                               .mtime_ns = message->mtime_ns,
                               .ctime_ns = message->ctime_ns,
                               .mode = (uint16_t)message->mode,
                               .type = item->record.type};
    return item;
}

void entries_save(struct entries *entries)
{
    struct arena arena;
    arena_init(&arena, entries->catalog->allocator);
    LIST_EACH (extra, &entries->unsaved, struct entry_extra, unsaved_link) {
        struct entry *entry = extra->entry;
        Folder__Entry message = entry_encode(&arena, entry->item, &entry->stat, &extra->content);
        message.parent = entry->parent->number;
        message.name = message_field(bytes_of_text(extra->name));
        codec_put_numbered(entries->catalog->chunks->store, TABLE_ENTRIES, entry->number,
                           &message.base, &arena);
        arena_clear(&arena);
        list_remove(&extra->unsaved_link);
        entry_rest(entries->catalog->allocator, entry);
    }
}

struct loaded {
    struct entry *entry;
    uint64_t parent_number;
};

static bool load_entry(struct entries *entries, const struct store_walk *walk, struct arena *arena,
                       struct loaded *loaded)
{
    uint64_t number = 0;
    Folder__Entry *message =
        codec_unpack_numbered(walk, &folder__entry__descriptor, arena, &number);
    struct file_stat stat;
    struct content content;
    struct item *item = message ? entry_decode(entries->catalog, message, &stat, &content) : NULL;
    if (!item || item->entry || number < FIRST_NUMBER ||
        !codec_is_name(message_bytes(message->name)))
        return false;
    const char *name = memory_copy(&arena->allocator, message->name.data, message->name.len);
    item->entry = new_entry(entries, number, name, &stat);
    item->entry->item = item;
    item->entry->extra->content = content;
    entry_rest(entries->catalog->allocator, item->entry);
    entries->next_number = number + 1;
    *loaded = (struct loaded){item->entry, message->parent};
    return true;
}

/* The rows are in order of number. */
static struct entry *find_loaded(const struct loaded *rows, size_t count, uint64_t number)
{
    while (count > 1) {
        size_t half = count / 2;
        bool is_after = rows[half].entry->number <= number;
        rows += is_after ? half : 0;
        count = is_after ? count - half : half;
    }
    return rows->entry->number == number ? rows->entry : NULL;
}

bool entries_load(struct entries *entries, struct error *error)
{
    struct allocator *allocator = entries->catalog->allocator;
    ARRAY(struct loaded) rows = {0};
    ARRAY_ADD(allocator, &rows)->entry = entries->root;
    ARRAY_ADD(allocator, &rows)->entry = entries->staging;
    struct arena arena;
    arena_init(&arena, allocator);
    bool ok = true;
    for (struct store_walk walk = {.store = entries->catalog->chunks->store,
                                  .table = TABLE_ENTRIES};
         ok && store_next(&walk);) {
        ok = load_entry(entries, &walk, &arena, ARRAY_ADD(allocator, &rows)) ||
             codec_damaged(&walk, error);
        arena_clear(&arena);
    }
    for (size_t i = FIRST_NUMBER; ok && i < rows.count; i++) {
        struct entry *parent = find_loaded(rows.items, rows.count, rows.items[i].parent_number);
        if (parent && parent->directory && !entry_is_within(parent, rows.items[i].entry))
            attach(entries, rows.items[i].entry, parent);
        else
            ok = error_set(error, "the database is damaged: an entry has no directory");
    }
    ARRAY_FREE(allocator, &rows);
    return ok;
}
