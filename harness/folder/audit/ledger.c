#include "harness/folder/audit/ledger.h"

#include <string.h>

#include "harness/folder/facts.h"

struct name {
    struct path_node node;
    bool of_file, of_directory;
    const struct deed *made; /* a mkdir that nothing can have undone */
    bool directory_left;     /* some directory of this name was removed or renamed */
    size_t stamp;
};

static struct arena *arena_of(const struct ledger *ledger)
{
    return ledger->audit->judge->arena;
}

static const struct history *history_of(const struct ledger *ledger)
{
    return ledger->audit->judge->history;
}

void ledger_init(struct ledger *ledger, struct audit *audit, const struct timeline *timeline)
{
    *ledger = (struct ledger){audit, timeline, .table.allocator = &audit->judge->arena->allocator};
    list_init(&ledger->accounts);
    path_tree_init(&ledger->names, audit->judge->arena, sizeof(struct name));
}

static struct account *find_digest(const struct ledger *ledger, enum file_type type,
                                   const struct digest *digest)
{
    TABLE_EACH (account, &ledger->table, bytes_get_u64(digest->bytes), struct account, link) {
        if (account->entry->type == type && digest_equal(&account->entry->digest, digest))
            return account;
    }
    return NULL;
}

struct account *ledger_find(const struct ledger *ledger, const struct file_entry *entry)
{
    return entry_has_content(entry) ? find_digest(ledger, entry->type, &entry->digest) : NULL;
}

static struct name *name_of(struct ledger *ledger, const char *path)
{
    return (struct name *)path_tree_get(&ledger->names, ledger->names.root,
                                        bytes_of_text(path_name(path)), NULL);
}

static void push(struct ledger *ledger, struct deed_link **list, const struct deed *deed)
{
    struct deed_link *link = arena_new(arena_of(ledger), 1, sizeof *link);
    *link = (struct deed_link){*list, deed};
    *list = link;
}

static void add_names(struct ledger *ledger, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    struct name *from = name_of(ledger, effect->path);
    struct name *to = effect->kind == EFFECT_MOVE ? name_of(ledger, effect->to) : from;
    if (effect->before.type == FILE_DIRECTORY && (!effect->after.exists || to != from))
        from->directory_left = true;
    if (!effect->after.exists || effect->kind == EFFECT_MODE)
        return;
    if (effect->after.type != FILE_DIRECTORY) {
        to->of_file = true;
        return;
    }
    to->of_directory = true;
    ledger->directory_moved |= effect->kind == EFFECT_MOVE || effect->crossed;
    /* A move in may be the end of a rename, and so may lose to another. */
    if (effect->kind == EFFECT_WRITE && !effect->crossed && !deed->undoable &&
        !(deed->contested && ledger->audit->judge->is_foreign))
        to->made = deed;
}

static struct account *open_account(struct ledger *ledger, const struct file_entry *entry)
{
    struct account *account = ledger_find(ledger, entry);
    if (!account) {
        account = arena_new(arena_of(ledger), 1, sizeof *account);
        account->entry = entry;
        table_insert(&ledger->table, &account->link, bytes_get_u64(entry->digest.bytes));
        list_append(&ledger->accounts, &account->order);
    }
    return account;
}

void ledger_add_remnants(struct ledger *ledger, const struct power_cut *cut)
{
    ARRAY_EACH (remnant, &cut->remnants) {
        struct account *account = open_account(ledger, *remnant);
        account->instances++;
        account->contested = true;
    }
}

static void add_birth(struct ledger *ledger, const struct deed *deed)
{
    struct account *account = open_account(ledger, &deed->effect->after);
    account->instances++;
    account->contested |= deed->contested;
    account->shuffled |= deed->shuffled;
    if (!deed->unmounted)
        account->last_birth = deed;
}

/* Another tool may copy a file while it is being written, and that grows by whole pages. */
static bool may_be_half_written(const struct ledger *ledger, const struct deed *deed)
{
    return ledger->audit->judge->is_foreign && deed->contested &&
           deed->effect->before.size % (4 * KIB) == 0;
}

void ledger_add_deed(struct ledger *ledger, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    struct arena *arena = arena_of(ledger);
    struct account *seen = ledger_find(ledger, &effect->before);
    bool ends = effect->kind == EFFECT_WRITE || effect->kind == EFFECT_REMOVE;
    add_names(ledger, deed);
    if (!seen && entry_has_content(&effect->before) && !may_be_half_written(ledger, deed))
        FOUND_AT(&ledger->audit->unexplained, arena,
                 (effect->path, history_of(ledger)->setup.names[deed->node], NULL),
                 "%s: %s met %s, which no operation wrote", show_path(arena, effect->path),
                 show_deed(arena, history_of(ledger), deed), show_entry(arena, &effect->before));
    if (effect->before.unreadable || (effect->uncertain && deed->contested)) {
        ledger->blind_removals += ends;
        if (!ends)
            ledger->last_blind_move = deed->position + 1;
    }
    if (effect->kind == EFFECT_MOVE && deed->undoable) {
        const struct deed **first = seen ? &seen->undoable_move : &ledger->undoable_directory_move;
        *first = *first ? *first : deed;
    }
    if (seen) {
        seen->contested |= deed->contested;
        seen->shuffled |= deed->shuffled;
        seen->moved |= effect->kind == EFFECT_MOVE;
        seen->instances += deed->contested && deed->splittable;
        if (ends || deed->contested)
            push(ledger, ends ? &seen->deaths : &seen->rescues, deed);
    }
    if (effect->kind == EFFECT_WRITE && entry_has_content(&effect->after))
        add_birth(ledger, deed);
}

typedef void visit_account(struct ledger *ledger, struct account *account, size_t position);

static void each_listed(struct ledger *ledger, const struct listing *listing, visit_account *visit,
                        size_t position)
{
    ARRAY_EACH (listed, listing) {
        struct account *account = ledger_find(ledger, &listed->entry);
        if (account)
            visit(ledger, account, position);
    }
}

static void each_stored(struct ledger *ledger, const struct inspected_content *content,
                        visit_account *visit, size_t position)
{
    static const enum file_type types[] = {FILE_REGULAR, FILE_LINK};
    for (size_t i = 0; i < COUNT_OF(types) && content->intact; i++) {
        struct account *account = find_digest(ledger, types[i], &content->digest);
        if (account)
            visit(ledger, account, position);
    }
}

/* Visits every content that a node has, on its disk and, if asked, in its database. */
static void each_held(struct ledger *ledger, const struct node_image *image, bool with_database,
                      visit_account *visit, size_t position)
{
    each_listed(ledger, &image->folder, visit, position);
    each_listed(ledger, &image->conflicts, visit, position);
    each_listed(ledger, &image->own, visit, position);
    const struct folder_inspection *database = &image->database;
    for (size_t i = 0; with_database && i < database->unsaved_count; i++)
        each_stored(ledger, &database->unsaved[i], visit, position);
    for (size_t i = 0; with_database && i < database->record_count; i++) {
        const struct inspected_record *record = &database->records[i];
        for (size_t j = 0; j < record->version_count && record->type != FILE_DIRECTORY; j++) {
            if (record->versions[j].kind != VERSION_MARK)
                each_stored(ledger, &record->versions[j].content, visit, position);
        }
    }
}

static void stamp_held(struct ledger *ledger, struct account *account, size_t position)
{
    (void)position;
    account->stamp = ledger->stamp;
}

/* Stamps what the members of a capture hold. */
static void stamp_capture(struct ledger *ledger, const struct capture *capture, bool with_database)
{
    ledger->stamp++;
    for (size_t node = 0; node < capture->node_count; node++) {
        if (ledger->timeline->members[node])
            each_held(ledger, &capture->nodes[node], with_database, stamp_held, 0);
    }
}

static void endanger(struct ledger *ledger, struct account *account, size_t position)
{
    account->endangered_at = position;
    if (account->stamp != ledger->stamp)
        account->destroyed_at = position;
}

static void add_instance(struct ledger *ledger, struct account *account, size_t position)
{
    (void)ledger;
    (void)position;
    account->instances++;
}

static void forget(struct ledger *ledger, struct account *account, size_t position)
{
    (void)ledger;
    (void)position;
    account->forgotten = true;
}

void ledger_add_loss(struct ledger *ledger, const struct loss *loss)
{
    if (!loss->before || !loss->after) {
        ledger->uncaptured_loss_at = loss->position + 1;
        return;
    }
    stamp_capture(ledger, loss->after, true);
    each_held(ledger, &loss->before->nodes[loss->node], true, endanger, loss->position);
    if (loss->forgets) {
        each_listed(ledger, &loss->after->nodes[loss->node].folder, add_instance, 0);
        each_held(ledger, &loss->after->nodes[loss->node], false, forget, 0);
    }
}

void ledger_add_power_cut(struct ledger *ledger, const struct power_cut *cut)
{
    if (!cut->before || !cut->after) {
        ledger->uncaptured_loss_at = MAX(ledger->uncaptured_loss_at, cut->position + 1);
        return;
    }
    ARRAY_EACH (carried, &cut->carried_out) {
        struct account *account = ledger_find(ledger, *carried);
        if (account)
            account->destroyed_at = MAX(account->destroyed_at, cut->position);
    }
    if (cut->taken.count)
        stamp_capture(ledger, cut->after, true);
    ARRAY_EACH (taken, &cut->taken) {
        struct account *account = ledger_find(ledger, *taken);
        /* What is still held may be an earlier instance, whose removal has yet to spread. */
        if (account->stamp != ledger->stamp || account->deaths)
            account->destroyed_at = MAX(account->destroyed_at, cut->position);
    }
}

/* Only the last birth needs an answer: while that one lives, the content exists. */
static bool may_be_gone(const struct ledger *ledger, const struct account *account)
{
    const struct deed *birth = account->last_birth;
    if (!birth || account->destroyed_at > birth->position)
        return true;
    /* What others held at a loss may have been doomed already: an earlier instance, or one whose
     * move had so far been sent only as a delete. */
    const struct deed *move = account->undoable_move;
    if (!move && account->contested)
        move = ledger->undoable_directory_move;
    if (account->endangered_at > birth->position &&
        (account->deaths || (move && account->endangered_at > move->position)))
        return true;
    for (const struct deed_link *death = account->deaths; death; death = death->next) {
        if (death->deed == birth || !deed_knows(birth, death->deed))
            return true;
    }
    return false;
}

void ledger_find_lost(struct ledger *ledger, const struct capture *final, bool settled)
{
    struct arena *arena = arena_of(ledger);
    struct findings *lost = &ledger->audit->lost;
    size_t excuses = ledger->blind_removals;
    stamp_capture(ledger, final, !settled);
    LIST_EACH (account, &ledger->accounts, struct account, order) {
        if (account->stamp == ledger->stamp || may_be_gone(ledger, account))
            continue;
        const struct deed *birth = account->last_birth;
        if (account->contested && excuses > 0)
            excuses--;
        else if (ledger->uncaptured_loss_at > birth->position)
            lost->undecided = "the history lacks the states around a wipe, restore or power cut";
        else
            FOUND_AT(lost, arena,
                     (birth->effect->path, history_of(ledger)->setup.names[birth->node], NULL),
                     "%s: no node has %s from %s, though no one overwrote or deleted it",
                     show_path(arena, birth->effect->path), show_entry(arena, account->entry),
                     show_deed(arena, history_of(ledger), birth));
    }
}

/* A removal or overwrite that surely ended one instance, or NULL. */
static const struct deed *sure_death(const struct ledger *ledger, const struct account *account)
{
    for (const struct deed_link *link = account->deaths; link; link = link->next) {
        const struct deed *death = link->deed;
        bool raced = death->effect->uncertain || death->carried || ledger->last_blind_move;
        bool sure = !death->undoable && !(death->contested && raced);
        for (const struct deed_link *rescue = account->rescues; sure && rescue;
             rescue = rescue->next)
            sure = deed_knows(death, rescue->deed);
        if (sure)
            return death;
    }
    return NULL;
}

/* Counts one more sighting in the present listing, and gives the path of the one before. */
static const char *sight(struct ledger *ledger, struct account *account, const char *path)
{
    const char *previous = account->stamp == ledger->stamp ? account->seen_at : NULL;
    account->seen = previous ? account->seen + 1 : 1;
    account->stamp = ledger->stamp;
    account->seen_at = path;
    return previous;
}

static void judge_instance(struct ledger *ledger, const char *node, struct account *account,
                           const char *path)
{
    struct arena *arena = arena_of(ledger);
    const char *previous = sight(ledger, account, path);
    const struct deed *death =
        account->seen == account->instances ? sure_death(ledger, account) : NULL;
    if (death)
        FOUND_AT(&ledger->audit->resurrected, arena, (path, node, NULL),
                 "%s: %s has %s, which %s ended", show_path(arena, path), node,
                 show_entry(arena, account->entry), show_deed(arena, history_of(ledger), death));
    else if (previous && account->seen > account->instances)
        FOUND_AT(&ledger->audit->unexplained, arena, (path, node, NULL),
                 "%s: %s has it doubled, also at %s", show_path(arena, path), node,
                 show_path(arena, previous));
}

static bool in_one_directory(const char *a, const char *b)
{
    size_t length = (size_t)(path_name(a) - a);
    return length == (size_t)(path_name(b) - b) && memcmp(a, b, length) == 0;
}

static bool may_have_expired(const struct history *history)
{
    struct past past = {0};
    int64_t end_ns = 0;
    ARRAY_EACH (event, &history->events) {
        past_add(&past, event);
        end_ns = MAX(end_ns, event->time_ns);
    }
    past.rolled_back = false;
    return past_excuses_collection(&past, &history->setup, end_ns);
}

/* A content can lose once at each of its places. A node does not know which copies it has made if
 * it lost its records, or if the loser has expired from them. */
static bool may_lose_twice(const struct ledger *ledger, const struct account *account,
                           const char *one, const char *other)
{
    if (account->moved || account->shuffled || ledger->last_blind_move)
        return true;
    return account->forgotten || (ledger->directory_moved && !in_one_directory(one, other)) ||
           may_have_expired(history_of(ledger));
}

static void judge_copy(struct ledger *ledger, const char *node, struct account *account,
                       const char *path)
{
    struct arena *arena = arena_of(ledger);
    struct findings *unexplained = &ledger->audit->unexplained;
    const char *previous = sight(ledger, account, path);
    const char *born_at = account->last_birth ? account->last_birth->effect->path : path;
    if (!account->contested && !account->shuffled) {
        FOUND_AT(unexplained, arena, (born_at, node, NULL),
                 "conflicts/%s: %s has this copy, but nothing was concurrent",
                 show_path(arena, path), node);
    } else if (previous && account->seen > account->instances &&
               !may_lose_twice(ledger, account, previous, path)) {
        FOUND_AT(unexplained, arena, (born_at, node, NULL),
                 "conflicts/%s: %s has the same loser also as conflicts/%s", show_path(arena, path),
                 node, show_path(arena, previous));
    }
}

/* The account of a file or link, or NULL after reporting that it has none. */
static struct account *explain(struct ledger *ledger, const char *node, const char *area,
                               const struct listed *listed)
{
    struct arena *arena = arena_of(ledger);
    struct account *account = ledger_find(ledger, &listed->entry);
    if (!account && entry_has_content(&listed->entry))
        FOUND_AT(&ledger->audit->unexplained, arena, (listed->path, node, NULL),
                 "%s%s: %s has %s, which no operation wrote", area, show_path(arena, listed->path),
                 node, show_entry(arena, &listed->entry));
    return account;
}

static void judge_names(struct ledger *ledger, const char *node, const struct listing *folder)
{
    struct arena *arena = arena_of(ledger);
    ARRAY_EACH (listed, folder) {
        struct name *name = name_of(ledger, listed->path);
        bool is_directory = listed->entry.type == FILE_DIRECTORY;
        if (is_directory)
            name->stamp = ledger->stamp;
        if (!(is_directory ? name->of_directory : name->of_file))
            FOUND_AT(&ledger->audit->unexplained, arena, (listed->path, node, NULL),
                     "%s: %s has it, but no operation gave that name",
                     show_path(arena, listed->path), node);
    }
    PATH_CHILDREN (child, ledger->names.root) {
        const struct name *name = (struct name *)child;
        if (name->made && !name->directory_left && name->stamp != ledger->stamp)
            FOUND_AT(&ledger->audit->lost, arena, (name->made->effect->path, node, NULL),
                     "%s: %s has the directory from %s nowhere",
                     show_path(arena, name->made->effect->path), node,
                     show_deed(arena, history_of(ledger), name->made));
    }
}

void ledger_judge_node(struct ledger *ledger, size_t node, const struct node_image *image,
                       bool settled)
{
    const char *name = history_of(ledger)->setup.names[node];
    ledger->stamp++;
    ARRAY_EACH (listed, &image->folder) {
        struct account *account = explain(ledger, name, "", listed);
        bool is_free = account && account->contested && ledger->audit->judge->is_foreign;
        if (account && settled && !ledger->uncaptured_loss_at && !is_free)
            judge_instance(ledger, name, account, listed->path);
    }
    if (settled)
        judge_names(ledger, name, &image->folder);
    ledger->stamp++;
    ARRAY_EACH (listed, &image->conflicts) {
        struct account *account = explain(ledger, name, "conflicts/", listed);
        if (account)
            judge_copy(ledger, name, account, listed->path);
        ledger->audit->copy_count += account != NULL;
    }
}
