#include "harness/folder/audit/path_tree.h"

#include <string.h>

static uint64_t key_hash(const struct path_node *parent, struct bytes name)
{
    return hash_bytes(parent->number, name.data, name.size);
}

static struct path_node *new_node(struct path_tree *tree)
{
    struct path_node *node = arena_new(tree->arena, 1, tree->node_bytes);
    list_init(&node->children);
    node->number = tree->node_count++;
    return node;
}

static void attach(struct path_tree *tree, struct path_node *node, struct path_node *parent,
                   struct bytes name)
{
    node->parent = parent;
    node->name = name;
    list_append(&parent->children, &node->sibling);
    table_insert(&tree->table, &node->link, key_hash(parent, name));
}

void path_tree_init(struct path_tree *tree, struct arena *arena, size_t node_bytes)
{
    *tree = (struct path_tree){arena, node_bytes, .table.allocator = &arena->allocator};
    tree->root = new_node(tree);
}

/* NULL if there is none. */
static struct path_node *path_tree_find(const struct path_tree *tree,
                                        const struct path_node *parent, struct bytes name)
{
    TABLE_EACH (node, &tree->table, key_hash(parent, name), struct path_node, link) {
        if (node->parent == parent && bytes_compare(node->name, name) == 0)
            return node;
    }
    return NULL;
}

struct path_node *path_tree_get(struct path_tree *tree, struct path_node *parent, struct bytes name,
                                bool *added)
{
    struct path_node *node = path_tree_find(tree, parent, name);
    if (added)
        *added = !node;
    if (!node)
        attach(tree, node = new_node(tree), parent, name);
    return node;
}

void path_tree_detach(struct path_tree *tree, struct path_node *node)
{
    list_remove(&node->sibling);
    table_remove(&tree->table, &node->link);
}

void path_tree_replace(struct path_tree *tree, struct path_node *old, struct path_node *node)
{
    path_tree_detach(tree, old);
    attach(tree, node, old->parent, old->name);
}

struct path_node *path_tree_next(const struct path_node *top, struct path_node *node)
{
    struct path_node *next = LIST_FIRST(&node->children, struct path_node, sibling);
    for (; !next && node != top; node = node->parent)
        next = LIST_AFTER(&node->parent->children, node, struct path_node, sibling);
    return next;
}

const char *path_tree_path(const struct path_node *node, struct arena *arena)
{
    size_t size = 0;
    for (const struct path_node *part = node; part->parent; part = part->parent)
        size += part->name.size + 1;
    char *path = arena_new(arena, size + 1, 1);
    for (const struct path_node *part = node; part->parent; part = part->parent) {
        size -= part->name.size + 1;
        memcpy(path + size, part->name.data, part->name.size);
        path[size + part->name.size] = part == node ? '\0' : '/';
    }
    return path;
}

bool path_take_part(const char **path, struct bytes *part)
{
    if (**path == '\0')
        return false;
    const char *end = strchrnul(*path, '/');
    *part = bytes_of(*path, (size_t)(end - *path));
    *path = end + (*end == '/');
    return true;
}
