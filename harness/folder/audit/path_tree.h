/* A tree of names, in an arena. Its user embeds `struct path_node` as the first member of a larger
 * node, whose size it gives. Finding a child and moving a subtree take constant time. */
#pragma once

#include "base/arena.h"
#include "base/buffer.h"
#include "base/list.h"
#include "base/table.h"

struct path_node {
    struct path_node *parent; /* NULL for the root */
    struct bytes name;        /* borrowed */
    struct list children, sibling;
    struct table_link link;
    size_t number;
};

struct path_tree {
    struct arena *arena;
    size_t node_bytes, node_count;
    struct table table;
    struct path_node *root;
};

#define PATH_CHILDREN(child, node) LIST_EACH (child, &(node)->children, struct path_node, sibling)

void path_tree_init(struct path_tree *tree, struct arena *arena, size_t node_bytes);
/* Finds the child, or adds one whose own fields are zero. `added` may be NULL. */
struct path_node *path_tree_get(struct path_tree *tree, struct path_node *parent, struct bytes name,
                                bool *added);
/* Takes a node out, with all below it. */
void path_tree_detach(struct path_tree *tree, struct path_node *node);
/* Puts a detached node in the place of another, which is detached in turn. */
void path_tree_replace(struct path_tree *tree, struct path_node *old, struct path_node *node);
/* The next node below `top`, parents first; start from `top` itself. NULL at the end. */
struct path_node *path_tree_next(const struct path_node *top, struct path_node *node);
/* The node's path, in the arena. */
const char *path_tree_path(const struct path_node *node, struct arena *arena);

/* Takes the first part off a path. Returns false if there is none left. */
bool path_take_part(const char **path, struct bytes *part);
