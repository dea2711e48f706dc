#include "harness/folder/audit/model.h"

/* What is claimed of one path. */
struct claim {
    struct path_node node;
    struct file_entry entry;
    const struct deed *cause; /* the last deed to decide it, if any */
    bool sure;                /* of its presence, type and content */
    bool mode_sure;
    bool complete; /* a child that has no claim of its own is surely absent */
    size_t stamp;
};

/* Who saw a path: a deed as it began or, without one, a node at the end. */
struct witness {
    size_t node;
    const struct deed *deed;
};

static struct claim *claim_of(struct path_node *node)
{
    return (struct claim *)node;
}

void model_init(struct model *model, struct ledger *ledger)
{
    *model = (struct model){.ledger = ledger};
    path_tree_init(&model->tree, ledger->audit->judge->arena, sizeof(struct claim));
    claim_of(model->tree.root)->complete = true;
}

static struct claim *claim_at(struct model *model, const char *path)
{
    struct claim *claim = claim_of(model->tree.root);
    for (struct bytes part; path_take_part(&path, &part);) {
        bool added;
        struct claim *child = claim_of(path_tree_get(&model->tree, &claim->node, part, &added));
        if (added) {
            child->sure = child->complete = claim->complete;
            child->cause = claim->entry.exists ? NULL : claim->cause;
        }
        claim = child;
    }
    return claim;
}

/* Leaves a claim with no children, either that nothing is there or that anything may be. */
static void reset(struct model *model, struct claim *claim, bool sure, const struct deed *cause)
{
    PATH_CHILDREN (child, &claim->node)
        path_tree_detach(&model->tree, child);
    *claim = (struct claim){claim->node, .cause = cause, .sure = sure, .complete = sure};
}

static void report(struct model *model, struct findings *findings, struct witness witness,
                   const struct claim *claim, const struct file_entry *found)
{
    if (!findings_want(findings))
        return;
    struct arena *arena = model->tree.arena;
    const struct history *history = model->ledger->audit->judge->history;
    bool modes = entry_same_content(found, &claim->entry);
    const char *has =
        modes ? arena_printf(arena, "mode %03o", found->mode) : show_entry(arena, found);
    const char *due = modes ? arena_printf(arena, "mode %03o", claim->entry.mode)
                            : show_entry(arena, &claim->entry);
    const char *path = path_tree_path(&claim->node, arena);
    findings_suspect(findings, path, history->setup.names[witness.node], NULL);
    findings_add(findings, arena, "%s: %s %s %s, but %s %s", show_path(arena, path),
                 witness.deed ? show_deed(arena, history, witness.deed)
                              : history->setup.names[witness.node],
                 witness.deed ? "met" : "has", has,
                 claim->cause ? show_deed(arena, history, claim->cause) : "no operation",
                 claim->cause ? arena_printf(arena, "left %s", due) : "put it there");
}

static void compare(struct model *model, struct witness witness, const struct claim *claim,
                    const struct file_entry *found)
{
    struct audit *audit = model->ledger->audit;
    enum effect_kind cause = claim->cause ? claim->cause->effect->kind : EFFECT_READ;
    if (!claim->sure || found->unreadable)
        return;
    if (entry_same_content(found, &claim->entry)) {
        /* A deed may have run beside another node's chmod of the same directory. */
        bool exempt = witness.deed && found->type == FILE_DIRECTORY;
        if (found->exists && claim->mode_sure && !exempt && found->mode != claim->entry.mode)
            report(model, cause == EFFECT_MODE ? &audit->lost : &audit->unexplained, witness, claim,
                   found);
        return;
    }
    const struct account *account = ledger_find(model->ledger, found);
    bool came_back = account ? account->deaths || (account->contested && cause == EFFECT_REMOVE)
                             : found->type == FILE_DIRECTORY && cause == EFFECT_REMOVE;
    /* Another tool may have set it aside, so only the ledger can call a content lost. */
    bool may_be_kept = audit->judge->is_foreign && entry_has_content(&claim->entry);
    if (claim->entry.exists)
        report(model, may_be_kept ? &audit->unexplained : &audit->lost, witness, claim, found);
    if (came_back)
        report(model, &audit->resurrected, witness, claim, found);
    else if (!claim->entry.exists)
        report(model, &audit->unexplained, witness, claim, found);
}

static void set_file(struct model *model, struct claim *claim, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    if (effect->after.unreadable && effect->kind != EFFECT_WRITE) {
        claim->entry.mode = effect->after.mode;
        claim->cause = deed;
        return;
    }
    reset(model, claim, !effect->after.unreadable, deed);
    claim->entry = effect->after;
    claim->mode_sure = true;
}

/* Another node may have made it too, so what is claimed below it stays. */
static void set_directory(struct claim *claim, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    bool is_new = claim->sure && !claim->entry.exists;
    bool keeps_mode = claim->mode_sure && claim->entry.mode == effect->after.mode;
    claim->mode_sure =
        !deed->mode_contested && (effect->kind == EFFECT_MODE || is_new || keeps_mode);
    claim->sure |= effect->kind == EFFECT_WRITE;
    claim->entry = effect->after;
    claim->cause = deed;
}

static void move(struct model *model, struct claim *claim, const struct deed *deed)
{
    path_tree_detach(&model->tree, &claim->node);
    path_tree_replace(&model->tree, &claim_at(model, deed->effect->to)->node, &claim->node);
    reset(model, claim_at(model, deed->effect->path), true, deed);
    claim->cause = deed;
    if (deed->effect->after.type != FILE_DIRECTORY)
        set_file(model, claim, deed);
}

void model_apply(struct model *model, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    struct claim *claim = claim_at(model, effect->path);
    bool on_directory = effect->after.exists && effect->after.type == FILE_DIRECTORY;
    if (!(on_directory && effect->kind == EFFECT_WRITE && claim->entry.type == FILE_DIRECTORY))
        compare(model, (struct witness){deed->node, deed}, claim, &effect->before);
    if (effect->kind == EFFECT_REMOVE)
        reset(model, claim, true, deed);
    else if (effect->kind == EFFECT_MOVE)
        move(model, claim, deed);
    else if (on_directory)
        set_directory(claim, deed);
    else
        set_file(model, claim, deed);
}

static void flag_contents(struct model *model, struct claim *top, bool contested)
{
    for (struct path_node *node = &top->node; node; node = path_tree_next(&top->node, node)) {
        struct account *account = ledger_find(model->ledger, &claim_of(node)->entry);
        if (account)
            *(contested ? &account->contested : &account->shuffled) = true;
    }
}

void model_contest(struct model *model, const char *path)
{
    struct claim *claim = claim_at(model, path);
    flag_contents(model, claim, true);
    reset(model, claim, false, NULL);
}

void model_shuffle(struct model *model, const char *path)
{
    flag_contents(model, claim_at(model, path), false);
}

void model_judge_node(struct model *model, size_t node, const struct listing *folder)
{
    struct witness witness = {node, NULL};
    model->stamp++;
    ARRAY_EACH (listed, folder) {
        struct claim *claim = claim_at(model, listed->path);
        claim->stamp = model->stamp;
        compare(model, witness, claim, &listed->entry);
    }
    struct path_node *root = model->tree.root;
    for (struct path_node *next = root; (next = path_tree_next(root, next));) {
        if (claim_of(next)->stamp != model->stamp)
            compare(model, witness, claim_of(next), &(struct file_entry){0});
    }
}
