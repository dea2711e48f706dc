#include "harness/folder/audit/contest.h"

#include "harness/folder/audit/path_tree.h"

enum mark {
    CONTESTED,
    SHUFFLED,
    CARRIED,
    MARK_COUNT,
};

struct spot_link {
    struct spot_link *next;
    struct spot *spot;
};

/* A path that the era's deeds touch. */
struct spot {
    struct path_node node;
    struct spot_link *links;        /* the other ends of renames */
    const struct deed *last_change; /* of what is at this path */
    const struct deed *last_within; /* that needs a directory here */
    const struct deed *last_mode;   /* that gave that directory a mode */
    bool within_concurrent;         /* so knowing `last_within` is not knowing them all */
    bool mode_concurrent, modes_differ;
    bool vacated, new_directory;
    bool marks[MARK_COUNT];
};

struct era {
    struct arena *arena;
    struct path_tree tree;
    size_t directory_moves;
    struct spot *outside; /* stands for all paths outside the folder, if anything came back in */
    ARRAY(struct spot *) pending[MARK_COUNT];
};

static struct spot *spot_of(struct path_node *node)
{
    return (struct spot *)node;
}

static bool on_directory(const struct effect *effect)
{
    return (effect->after.exists ? effect->after.type : effect->before.type) == FILE_DIRECTORY;
}

/* A node may take a move out and in again for one move. */
static bool moves_directory(const struct effect *effect)
{
    return on_directory(effect) && (effect->kind == EFFECT_MOVE || effect->crossed);
}

static void mark(struct era *era, struct spot *spot, enum mark which)
{
    if (spot->marks[which])
        return;
    spot->marks[which] = true;
    *ARRAY_ADD(&era->arena->allocator, &era->pending[which]) = spot;
}

static void join(struct era *era, struct spot *one, struct spot *other)
{
    if (one->links && one->links->spot == other)
        return;
    struct spot_link *links = arena_new(era->arena, 2, sizeof *links);
    links[0] = (struct spot_link){one->links, other};
    links[1] = (struct spot_link){other->links, one};
    one->links = &links[0];
    other->links = &links[1];
}

static bool misses(const struct deed *deed, const struct deed *earlier)
{
    return earlier && !deed_knows(deed, earlier);
}

static void act_within(struct era *era, struct spot *spot, const struct deed *deed)
{
    if (misses(deed, spot->last_change))
        mark(era, spot, CONTESTED);
    spot->within_concurrent |= misses(deed, spot->last_within);
    spot->last_within = deed;
}

static void change(struct era *era, struct spot *spot, const struct deed *deed)
{
    if (misses(deed, spot->last_change) || misses(deed, spot->last_within) ||
        spot->within_concurrent)
        mark(era, spot, CONTESTED);
    spot->last_change = deed;
}

static void give_mode(struct era *era, struct spot *spot, const struct deed *deed)
{
    act_within(era, spot, deed);
    spot->mode_concurrent |= misses(deed, spot->last_mode);
    spot->modes_differ |=
        spot->last_mode && spot->last_mode->effect->after.mode != deed->effect->after.mode;
    spot->last_mode = deed;
}

/* Gives the path's spot. With a deed, notes that it acts within each directory on the way. */
static struct spot *walk(struct era *era, const char *path, const struct deed *deed)
{
    struct path_node *node = era->tree.root;
    for (struct bytes part; path_take_part(&path, &part);) {
        if (deed && node->parent)
            act_within(era, spot_of(node), deed);
        node = path_tree_get(&era->tree, node, part, NULL);
    }
    return spot_of(node);
}

static void occupy(struct era *era, struct spot *spot)
{
    if (spot->vacated)
        mark(era, spot, SHUFFLED);
}

/* Two moves can make a cycle, if only on a node that has just one of them so far. Any directory on
 * their paths may then be shown at the root, where its name can meet another. */
static void reach_root(struct era *era, struct spot *end, const struct deed *deed)
{
    for (struct path_node *part = &end->node; part->parent && part->parent->parent;
         part = part->parent) {
        struct spot *at_root = spot_of(path_tree_get(&era->tree, era->tree.root, part->name, NULL));
        change(era, at_root, deed);
        join(era, at_root, end);
    }
}

static void add_deed(struct era *era, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    struct spot *spot = walk(era, effect->path, deed);
    struct spot *end = spot;
    bool leaves = effect->kind == EFFECT_REMOVE || effect->kind == EFFECT_MOVE;
    if (!effect->before.exists)
        occupy(era, spot);
    spot->vacated |= leaves;
    spot->new_directory |= on_directory(effect) && !effect->before.exists;
    if (on_directory(effect) && !leaves && !effect->crossed)
        give_mode(era, spot, deed);
    else
        change(era, spot, deed);

    if (effect->kind == EFFECT_MOVE) {
        end = walk(era, effect->to, deed);
        occupy(era, end);
        change(era, end, deed);
        join(era, spot, end);
    } else if (effect->crossed && era->outside) {
        join(era, spot, era->outside);
        mark(era, spot, SHUFFLED);
    }
    if (moves_directory(effect) && era->directory_moves > 1) {
        reach_root(era, spot, deed);
        reach_root(era, end, deed);
    }
    if (deed->undoable || deed->doubtful)
        mark(era, spot, CONTESTED);
}

static void spread(struct era *era, enum mark which)
{
    while (era->pending[which].count) {
        struct spot *spot = era->pending[which].items[--era->pending[which].count];
        PATH_CHILDREN (child, &spot->node)
            mark(era, spot_of(child), which);
        for (struct spot_link *link = spot->links; link; link = link->next)
            mark(era, link->spot, which);
        for (struct path_node *up = spot->node.parent; up && which == CONTESTED; up = up->parent) {
            if (spot_of(up)->last_change)
                mark(era, spot_of(up), which);
        }
    }
}

/* A node cannot be watching a directory that it has not seen yet. */
static bool is_in_new_directory(struct spot *spot)
{
    for (struct path_node *up = spot->node.parent; up; up = up->parent) {
        if (spot_of(up)->new_directory)
            return true;
    }
    return false;
}

/* Whether a node may miss that the two ends of a move are one thing. */
static bool is_splittable(struct era *era, const struct effect *move)
{
    struct spot *to = walk(era, move->to, NULL);
    return to->marks[SHUFFLED] || is_in_new_directory(to);
}

/* If a node misses a directory's move, it takes each child to have been renamed. */
static void carry_children(struct era *era, const struct effect *move)
{
    if (is_splittable(era, move))
        mark(era, walk(era, move->path, NULL), CARRIED);
}

/* Under a directory that moves, two paths can be one place, so any other deed may reuse a name. */
static void shuffle_children(struct era *era, const struct effect *move)
{
    struct spot *from = walk(era, move->path, NULL);
    if (era->directory_moves > 1 || from->last_within || walk(era, move->to, NULL)->last_within)
        mark(era, from, SHUFFLED);
}

static void each_directory_move(struct era *era, const struct deed *deeds, size_t count,
                                void (*visit)(struct era *era, const struct effect *move))
{
    for (size_t i = 0; i < count; i++) {
        if (deeds[i].effect->kind == EFFECT_MOVE && on_directory(deeds[i].effect))
            visit(era, deeds[i].effect);
    }
}

static void flag_deed(struct era *era, struct deed *deed)
{
    const struct effect *effect = deed->effect;
    struct spot *spot = walk(era, effect->path, NULL);
    deed->contested = spot->marks[CONTESTED];
    deed->shuffled = spot->marks[SHUFFLED];
    deed->mode_contested = spot->mode_concurrent && spot->modes_differ;
    deed->splittable = effect->kind == EFFECT_MOVE && is_splittable(era, effect);
    deed->carried = spot->marks[CARRIED];
}

static struct contest topmost(struct era *era, struct arena *arena)
{
    struct contest contest = {0};
    struct path_node *root = era->tree.root;
    for (struct path_node *node = root; node; node = path_tree_next(root, node)) {
        for (enum mark which = CONTESTED; which <= SHUFFLED; which++) {
            if (!spot_of(node)->marks[which] ||
                (node->parent && spot_of(node->parent)->marks[which]))
                continue;
            __typeof__(contest.contested) *paths =
                which == CONTESTED ? &contest.contested : &contest.shuffled;
            *ARRAY_ADD(&arena->allocator, paths) = path_tree_path(node, arena);
        }
    }
    return contest;
}

struct contest contest_era(struct deed *deeds, size_t count, bool rewrites_moves,
                           struct arena *arena)
{
    struct arena scratch;
    arena_init(&scratch, arena->backing);
    struct era era = {.arena = &scratch};
    struct spot outside = {0};
    list_init(&outside.node.children);
    path_tree_init(&era.tree, &scratch, sizeof(struct spot));
    for (size_t i = 0; i < count; i++) {
        const struct effect *effect = deeds[i].effect;
        era.directory_moves += moves_directory(effect) && effect->after.exists;
        if (effect->crossed && effect->after.exists)
            era.outside = &outside;
    }
    for (size_t i = 0; i < count; i++)
        add_deed(&era, &deeds[i]);
    if (rewrites_moves && era.directory_moves > 1)
        mark(&era, spot_of(era.tree.root), CONTESTED);
    spread(&era, SHUFFLED);
    each_directory_move(&era, deeds, count, carry_children);
    each_directory_move(&era, deeds, count, shuffle_children);
    for (enum mark which = 0; which < MARK_COUNT; which++)
        spread(&era, which);
    for (size_t i = 0; i < count; i++)
        flag_deed(&era, &deeds[i]);
    struct contest contest = topmost(&era, arena);
    arena_clear(&scratch);
    return contest;
}
