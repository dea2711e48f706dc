#include "harness/folder/audit/ledger.h"

void ledger_init(struct ledger *ledger, struct audit *audit, const struct timeline *timeline)
{
    *ledger = (struct ledger){audit, timeline, .table.allocator = &audit->judge->arena->allocator};
    list_init(&ledger->accounts);
    path_tree_init(&ledger->names, audit->judge->arena, sizeof(struct ledger_name));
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

struct ledger_name *ledger_name_of(struct ledger *ledger, const char *path)
{
    return (struct ledger_name *)path_tree_get(&ledger->names, ledger->names.root,
                                               bytes_of_text(path_name(path)), NULL);
}

static void push(struct ledger *ledger, struct deed_link **list, const struct deed *deed)
{
    struct deed_link *link = arena_new(ledger_arena(ledger), 1, sizeof *link);
    *link = (struct deed_link){*list, deed};
    *list = link;
}

static void add_names(struct ledger *ledger, const struct deed *deed)
{
    const struct effect *effect = deed->effect;
    struct ledger_name *from = ledger_name_of(ledger, effect->path);
    struct ledger_name *to =
        effect->kind == EFFECT_MOVE ? ledger_name_of(ledger, effect->to) : from;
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
        account = arena_new(ledger_arena(ledger), 1, sizeof *account);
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
    struct arena *arena = ledger_arena(ledger);
    struct account *seen = ledger_find(ledger, &effect->before);
    bool ends = effect->kind == EFFECT_WRITE || effect->kind == EFFECT_REMOVE;
    add_names(ledger, deed);
    if (!seen && entry_has_content(&effect->before) && !may_be_half_written(ledger, deed))
        FOUND_AT(&ledger->audit->unexplained, arena,
                 (effect->path, ledger_history(ledger)->setup.names[deed->node], NULL),
                 "%s: %s met %s, which no operation wrote", show_path(arena, effect->path),
                 show_deed(arena, ledger_history(ledger), deed),
                 show_entry(arena, &effect->before));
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

void ledger_stamp_capture(struct ledger *ledger, const struct capture *capture, bool with_database)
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
    ledger_stamp_capture(ledger, loss->after, true);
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
        ledger_stamp_capture(ledger, cut->after, true);
    ARRAY_EACH (taken, &cut->taken) {
        struct account *account = ledger_find(ledger, *taken);
        /* What is still held may be an earlier instance, whose removal has yet to spread. */
        if (account->stamp != ledger->stamp || account->deaths)
            account->destroyed_at = MAX(account->destroyed_at, cut->position);
    }
}
