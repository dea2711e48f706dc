#include "node/store/lmdb_pages.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "base/array.h"
#include "base/system/file.h"
#include "node/store/store.h"

#define MAGIC UINT32_C(0xBEEFC0DE)
#define NO_ROOT SIZE_MAX

enum {
    DATA_VERSION = 1,
    PAGE_META = 8,
    NODE_IS_TABLE = 2,
    TREE_FLAGS = 0x7f,
    TREE_INTEGER_KEYS = 8,
    MOST_DEPTH = 32,
    /* Pages that were freed before they were written may lie past the end of the file. */
    MOST_UNWRITTEN_PAGES = 1 << 24,
};

struct tree {
    uint32_t page_size; /* only in the tree of free pages */
    uint16_t flags, depth;
    size_t branch_count, leaf_count, run_count, row_count, root;
};

/* The file starts with two, which commits overwrite in turn. */
struct meta {
    struct page_header header;
    uint32_t magic, version;
    void *address;
    size_t map_size;
    struct tree free, main;
    size_t last_page, transaction;
};

struct named_tree {
    char name[16];
    struct tree tree;
};

struct pages {
    int file;
    struct meta meta;
    size_t size, page_count; /* of a page; of the file */
    uint8_t *claimed;        /* a bit for each page */
    ARRAY(struct named_tree) tables;
    struct buffer value;
    bool is_damaged;
    struct error damage;
};

struct walk {
    struct pages *pages;
    const char *name;
    const struct tree *tree;
    row_visitor *visit;
    void *context;
    size_t row_count;
    struct buffer last_key;
    bool may_repeat; /* the last key was a branch's */
};

bool pages_blame(struct pages *pages, const struct error *damage)
{
    if (!pages->is_damaged)
        pages->damage = *damage;
    pages->is_damaged = true;
    return false;
}

bool pages_complain(struct pages *pages, const char *format, ...)
{
    char text[sizeof pages->damage.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    struct error damage;
    store_damaged(&damage, "%s", text);
    return pages_blame(pages, &damage);
}

static bool read_at(struct pages *pages, void *to, size_t size, uint64_t offset)
{
    ssize_t count = pread(pages->file, to, size, (off_t)offset);
    if (count < 0)
        return pages_complain(pages, LMDB_DATA_FILE " cannot be read: %s", strerror(errno));
    return (size_t)count == size || pages_complain(pages, LMDB_DATA_FILE " is cut short");
}

static bool meta_is_sound(const struct meta *meta)
{
    size_t size = meta->free.page_size;
    return meta->header.flags == PAGE_META && meta->magic == MAGIC &&
           meta->version == DATA_VERSION && size >= 4 * KIB && size <= 32 * KIB &&
           !(size & (size - 1)) && (meta->free.flags & TREE_FLAGS) == TREE_INTEGER_KEYS &&
           meta->main.flags == 0 && meta->last_page >= 1;
}

/* A commit may come between the two reads, so a pair that is out of step is read again. */
static bool read_metas(struct pages *pages)
{
    for (int tries = 0; tries < 8; tries++) {
        struct meta metas[2] = {0};
        if (pread(pages->file, &metas[0], sizeof *metas, 0) >= 0 && !meta_is_sound(&metas[0]))
            return pages_complain(pages, LMDB_DATA_FILE " is not an LMDB file");
        if (!read_at(pages, &metas[0], sizeof *metas, 0) ||
            !read_at(pages, &metas[1], sizeof *metas, metas[0].free.page_size))
            return false;
        size_t newer = metas[1].transaction > metas[0].transaction;
        pages->meta = metas[newer];
        pages->size = metas[0].free.page_size;
        size_t number = pages->meta.transaction;
        if (meta_is_sound(&metas[1]) && metas[1].free.page_size == pages->size &&
            number % 2 == newer && (!number || metas[!newer].transaction == number - 1))
            return true;
    }
    return pages_complain(pages, "the two headers of " LMDB_DATA_FILE " disagree");
}

static struct pages *open_file(int directory, struct error *error)
{
    struct pages *pages = NEW(NULL, struct pages);
    pages->file = openat(directory, LMDB_DATA_FILE, O_RDONLY | O_CLOEXEC);
    if (pages->file < 0) {
        error_errno(error, errno, LMDB_DATA_FILE);
    } else if (read_metas(pages)) {
        /* The size is taken second, since a commit writes its pages before its header. */
        off_t file_size = lseek(pages->file, 0, SEEK_END);
        pages->page_count = file_size > 0 && pages->size ? (size_t)file_size / pages->size : 0;
        if (pages->meta.last_page < pages->page_count + MOST_UNWRITTEN_PAGES)
            return pages;
        pages_complain(pages, LMDB_DATA_FILE " is cut short");
    }
    pages_close(pages, error);
    return NULL;
}

bool pages_check_header(int directory, bool *is_blank, struct error *error)
{
    struct pages *pages = open_file(directory, error);
    *is_blank = pages && pages->meta.transaction == 0;
    return pages && pages_close(pages, error);
}

static bool is_claimed(const struct pages *pages, size_t number)
{
    return pages->claimed[number / 8] >> number % 8 & 1;
}

/* Every page has one use, which also keeps a walk from going in circles. */
static bool claim(struct pages *pages, size_t first, size_t count)
{
    size_t last = pages->meta.last_page;
    if (first < 2 || first > last || count > last - first + 1)
        return pages_complain(pages, "page %zu is needed, and there is no such page", first);
    for (size_t number = first; number < first + count; number++) {
        if (is_claimed(pages, number))
            return pages_complain(pages, "page %zu is put to two uses", number);
        pages->claimed[number / 8] |= (uint8_t)(1 << number % 8);
    }
    return true;
}

bool page_header_is_sound(const struct page_header *header, size_t number, size_t page_size)
{
    return header->number == number &&
           (header->flags == PAGE_BRANCH || header->flags == PAGE_LEAF) &&
           header->lower > sizeof *header && header->lower % 2 == 0 &&
           header->lower <= header->upper && header->upper <= page_size;
}

static size_t count_nodes(const struct page_header *page)
{
    return (page->lower - sizeof *page) / sizeof(uint16_t);
}

static size_t node_offset(const struct page_header *page, size_t index)
{
    return ((const uint16_t *)(page + 1))[index];
}

static struct page_node node_at(const struct page_header *page, size_t offset)
{
    struct page_node node;
    memcpy(&node, (const uint8_t *)page + offset, sizeof node);
    return node;
}

/* The nodes fill the end of their page exactly. */
static bool nodes_are_sound(const struct walk *walk, const struct page_header *page)
{
    size_t page_size = walk->pages->size;
    bool is_leaf = page->flags == PAGE_LEAF, lists_tables = walk->tree == &walk->pages->meta.main;
    uint64_t filled = 0;
    for (size_t i = 0; i < count_nodes(page); i++) {
        size_t offset = node_offset(page, i);
        if (offset < page->upper || offset % 2 || offset + sizeof(struct page_node) > page_size)
            return false;
        struct page_node node = node_at(page, offset);
        uint64_t size = sizeof node + node.key_size;
        if (is_leaf)
            size += node.flags & NODE_HAS_RUN ? sizeof(size_t) : node.size;
        if (offset + size > page_size || node.key_size > STORE_MAX_KEY_BYTES ||
            (is_leaf && (lists_tables ? node.flags != NODE_IS_TABLE : node.flags > NODE_HAS_RUN)))
            return false;
        filled += size + size % 2;
    }
    return filled == page_size - page->upper;
}

static bool follows_last_key(struct walk *walk, struct bytes key, bool is_leaf)
{
    size_t number;
    uint8_t sortable[sizeof(uint64_t)];
    if (walk->tree == &walk->pages->meta.free) {
        if (key.size != sizeof number)
            return false;
        memcpy(&number, key.data, sizeof number);
        bytes_put_u64(sortable, number);
        key = bytes_of(sortable, sizeof sortable);
    }
    int order = bytes_compare(key, buffer_bytes(&walk->last_key));
    bool follows = order > 0 || (order == 0 && walk->may_repeat);
    walk->last_key.size = 0;
    buffer_append(&walk->last_key, key.data, key.size);
    walk->may_repeat = !is_leaf;
    return follows;
}

static size_t run_length(const struct pages *pages, size_t value_size)
{
    return (sizeof(struct page_header) + value_size - 1) / pages->size + 1;
}

static void visit_row(struct walk *walk, const struct page_header *page, struct page_node node,
                      struct bytes key)
{
    struct pages *pages = walk->pages;
    struct page_row row = {key, node.size, (uint64_t)page->number * pages->size,
                           .value = key.data + key.size};
    row.value_offset = row.leaf_offset + (size_t)(row.value - (const uint8_t *)page);
    walk->row_count++;
    if (node.flags & NODE_HAS_RUN) {
        size_t first, count = run_length(pages, node.size);
        memcpy(&first, row.value, sizeof first);
        if (!claim(pages, first, count) || (first + count > pages->page_count &&
                                            !pages_complain(pages, LMDB_DATA_FILE " is cut short")))
            return;
        row.value = NULL;
        row.value_offset = (uint64_t)first * pages->size + sizeof *page;
    }
    walk->visit(walk->context, &row);
}

static bool read_page(struct walk *walk, size_t number, bool is_leaf, struct page_header *page)
{
    struct pages *pages = walk->pages;
    if (!claim(pages, number, 1) ||
        !read_at(pages, page, pages->size, (uint64_t)number * pages->size))
        return false;
    return (page_header_is_sound(page, number, pages->size) &&
            (page->flags == PAGE_LEAF) == is_leaf && nodes_are_sound(walk, page)) ||
           pages_complain(pages, "page %zu, of %s, is malformed", number, walk->name);
}

static void walk_page(struct walk *walk, size_t number, unsigned depth)
{
    struct page_header *page = memory_resize(NULL, NULL, walk->pages->size);
    bool is_leaf = depth == walk->tree->depth;
    size_t count = read_page(walk, number, is_leaf, page) ? count_nodes(page) : 0;
    for (size_t i = 0; i < count; i++) {
        size_t offset = node_offset(page, i);
        struct page_node node = node_at(page, offset);
        struct bytes key = bytes_of((uint8_t *)page + offset + sizeof node, node.key_size);
        /* A branch's first key means nothing. */
        if ((is_leaf || i > 0) && !follows_last_key(walk, key, is_leaf))
            pages_complain(walk->pages, "page %zu, of %s, is out of order", number, walk->name);
        if (is_leaf)
            visit_row(walk, page, node, key);
        else
            walk_page(walk, (size_t)(node.size | (uint64_t)node.flags << 32), depth + 1);
    }
    memory_free(NULL, page);
}

static void walk_tree(struct pages *pages, const char *name, const struct tree *tree,
                      row_visitor *visit, void *context)
{
    struct walk walk = {pages, name, tree, visit, .context = context};
    if ((tree->root == NO_ROOT) != (tree->depth == 0) || tree->depth > MOST_DEPTH)
        pages_complain(pages, "the root of %s is malformed", name);
    else if (tree->root != NO_ROOT)
        walk_page(&walk, tree->root, 1);
    if (walk.row_count != tree->row_count)
        pages_complain(pages, "%s has %zu rows, and should have %zu", name, walk.row_count,
                       tree->row_count);
    buffer_free(&walk.last_key);
}

static void note_table(void *context, const struct page_row *row)
{
    struct pages *pages = context;
    struct named_tree table = {0};
    if (!row->value || row->value_size != sizeof table.tree || row->key.size >= sizeof table.name)
        return;
    memcpy(table.name, row->key.data, row->key.size);
    memcpy(&table.tree, row->value, sizeof table.tree);
    if (table.tree.flags == 0)
        *ARRAY_ADD(NULL, &pages->tables) = table;
}

struct pages *pages_open(int directory, struct error *error)
{
    struct pages *pages = open_file(directory, error);
    if (!pages)
        return NULL;
    pages->claimed = memory_new(NULL, pages->meta.last_page / 8 + 1);
    walk_tree(pages, "the list of tables", &pages->meta.main, note_table, pages);
    if (!pages->is_damaged)
        return pages;
    pages_close(pages, error);
    return NULL;
}

bool pages_close(struct pages *pages, struct error *error)
{
    bool is_sound = !pages->is_damaged;
    if (!is_sound)
        *error = pages->damage;
    descriptor_close(&pages->file);
    ARRAY_FREE(NULL, &pages->tables);
    buffer_free(&pages->value);
    memory_free(NULL, pages->claimed);
    memory_free(NULL, pages);
    return is_sound;
}

size_t pages_size(const struct pages *pages)
{
    return pages->size;
}

uint64_t pages_root_offset(const struct pages *pages)
{
    return (uint64_t)pages->meta.main.root * pages->size;
}

static const struct tree *find_table(const struct pages *pages, const char *name)
{
    ARRAY_EACH (table, &pages->tables) {
        if (strcmp(table->name, name) == 0)
            return &table->tree;
    }
    return NULL;
}

bool pages_has_table(const struct pages *pages, const char *table)
{
    return find_table(pages, table) != NULL;
}

void pages_walk(struct pages *pages, const char *table, row_visitor *visit, void *context)
{
    const struct tree *tree = find_table(pages, table);
    if (tree)
        walk_tree(pages, table, tree, visit, context);
    else
        pages_complain(pages, "%s is missing", table);
}

bool pages_read_value(struct pages *pages, const struct page_row *row, struct bytes *value)
{
    *value = bytes_of(row->value, row->value_size);
    if (row->value)
        return true;
    pages->value.size = 0;
    value->data = buffer_extend(&pages->value, row->value_size);
    return read_at(pages, pages->value.data, row->value_size, row->value_offset);
}

void pages_check_run(struct pages *pages, const struct page_row *row)
{
    struct page_header header;
    if (row->value || !read_at(pages, &header, sizeof header, row->value_offset - sizeof header))
        return;
    size_t first = (size_t)(row->value_offset / pages->size);
    size_t needed = run_length(pages, row->value_size);
    if (header.number != first || header.flags != PAGE_RUN || header.run < needed)
        pages_complain(pages, "page %zu is malformed", first);
    else if (header.run > needed) /* a shorter value has taken a longer one's place */
        claim(pages, first + needed, header.run - needed);
}

/* A count, and that many numbers in falling order. */
static void claim_free(void *context, const struct page_row *row)
{
    struct pages *pages = context;
    struct bytes list;
    size_t count = SIZE_MAX, previous = SIZE_MAX, number;
    pages_check_run(pages, row);
    if (!pages_read_value(pages, row, &list))
        return;
    if (list.size >= sizeof count)
        memcpy(&count, list.data, sizeof count);
    bool is_sound = count < list.size / sizeof count;
    for (size_t i = 1; is_sound && i <= count; i++, previous = number) {
        memcpy(&number, list.data + i * sizeof number, sizeof number);
        is_sound = claim(pages, number, 1) && number < previous;
    }
    if (!is_sound)
        pages_complain(pages, "the list of free pages is malformed");
}

void pages_walk_free(struct pages *pages)
{
    walk_tree(pages, "the list of free pages", &pages->meta.free, claim_free, pages);
    if (pages->meta.last_page >= pages->page_count && !is_claimed(pages, pages->meta.last_page))
        pages_complain(pages, LMDB_DATA_FILE " is cut short");
}
