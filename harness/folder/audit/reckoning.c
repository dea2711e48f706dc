#include "harness/folder/audit/reckoning.h"

#include <string.h>

#include "harness/folder/facts.h"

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
    struct arena *arena = ledger_arena(ledger);
    struct findings *lost = &ledger->audit->lost;
    size_t excuses = ledger->blind_removals;
    ledger_stamp_capture(ledger, final, !settled);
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
                     (birth->effect->path, ledger_history(ledger)->setup.names[birth->node], NULL),
                     "%s: no node has %s from %s, though no one overwrote or deleted it",
                     show_path(arena, birth->effect->path), show_entry(arena, account->entry),
                     show_deed(arena, ledger_history(ledger), birth));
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
    struct arena *arena = ledger_arena(ledger);
    const char *previous = sight(ledger, account, path);
    const struct deed *death =
        account->seen == account->instances ? sure_death(ledger, account) : NULL;
    if (death)
        FOUND_AT(&ledger->audit->resurrected, arena, (path, node, NULL),
                 "%s: %s has %s, which %s ended", show_path(arena, path), node,
                 show_entry(arena, account->entry),
                 show_deed(arena, ledger_history(ledger), death));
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
           may_have_expired(ledger_history(ledger));
}

static void judge_copy(struct ledger *ledger, const char *node, struct account *account,
                       const char *path)
{
    struct arena *arena = ledger_arena(ledger);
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
    struct arena *arena = ledger_arena(ledger);
    struct account *account = ledger_find(ledger, &listed->entry);
    if (!account && entry_has_content(&listed->entry))
        FOUND_AT(&ledger->audit->unexplained, arena, (listed->path, node, NULL),
                 "%s%s: %s has %s, which no operation wrote", area, show_path(arena, listed->path),
                 node, show_entry(arena, &listed->entry));
    return account;
}

static void judge_names(struct ledger *ledger, const char *node, const struct listing *folder)
{
    struct arena *arena = ledger_arena(ledger);
    ARRAY_EACH (listed, folder) {
        struct ledger_name *name = ledger_name_of(ledger, listed->path);
        bool is_directory = listed->entry.type == FILE_DIRECTORY;
        if (is_directory)
            name->stamp = ledger->stamp;
        if (!(is_directory ? name->of_directory : name->of_file))
            FOUND_AT(&ledger->audit->unexplained, arena, (listed->path, node, NULL),
                     "%s: %s has it, but no operation gave that name",
                     show_path(arena, listed->path), node);
    }
    PATH_CHILDREN (child, ledger->names.root) {
        const struct ledger_name *name = (struct ledger_name *)child;
        if (name->made && !name->directory_left && name->stamp != ledger->stamp)
            FOUND_AT(&ledger->audit->lost, arena, (name->made->effect->path, node, NULL),
                     "%s: %s has the directory from %s nowhere",
                     show_path(arena, name->made->effect->path), node,
                     show_deed(arena, ledger_history(ledger), name->made));
    }
}

void ledger_judge_node(struct ledger *ledger, size_t node, const struct node_image *image,
                       bool settled)
{
    const char *name = ledger_history(ledger)->setup.names[node];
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
