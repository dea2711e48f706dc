#include "harness/folder/invariants.h"

#include <inttypes.h>
#include <string.h>

static const char *node_name(const struct moment *moment, size_t node)
{
    return moment->judge->history->setup.names[node];
}

static bool is_root(struct dot id)
{
    return dot_equal(id, (struct dot){0});
}

/* If each path is its parent's and one name more, then every record leads to the root. */
static bool extends(const char *path, const char *parent_path, const char *name)
{
    size_t length = strlen(parent_path);
    if (length && (strncmp(path, parent_path, length) != 0 || path[length++] != '/'))
        return false;
    return *name && !strchr(name, '/') && strcmp(path + length, name) == 0;
}

/* What is wrong with the place of a record that is not deleted, or NULL. */
static const char *misplacement(const struct folder_inspection *database,
                                const struct inspected_record *record, bool final)
{
    const struct inspected_record *parent = find_record(database, record->shown_parent);
    if (!record->path)
        return "has no path";
    if (!is_root(record->shown_parent) &&
        (!parent || parent->standing != STANDING_SHOWN || !parent->path))
        return "is an orphan: its directory is not shown";
    if (parent && parent->type != FILE_DIRECTORY)
        return "is inside something that is not a directory";
    if (!extends(record->path, parent ? parent->path : "", record->name))
        return "does not lead to the root: it is on a cycle, or its path is wrong";
    /* Until the end, a parent's record may still be on its way. */
    if (final && !is_root(record->parent) && !find_record(database, record->parent))
        return "is an orphan: its parent has no record";
    return NULL;
}

/* By path, and the one that is shown first. */
static int compare_places(const void *a, const void *b)
{
    const struct inspected_record *one = *(const struct inspected_record *const *)a;
    const struct inspected_record *other = *(const struct inspected_record *const *)b;
    int order = strcmp(one->path, other->path);
    return order ? order : COMPARE(one->standing, other->standing);
}

static void judge_tree(struct moment *moment, size_t node)
{
    struct arena *arena = moment->judge->arena;
    const struct folder_inspection *database = &moment->capture->nodes[node].database;
    const struct inspected_record **placed =
        arena_new(arena, database->record_count, sizeof *placed);
    size_t count = 0;
    for (size_t i = 0; i < database->record_count; i++) {
        const struct inspected_record *record = &database->records[i];
        if (record->standing == STANDING_TOMBSTONE)
            continue;
        const char *fault =
            misplacement(database, record, moment->capture->reason == CAPTURE_FINAL);
        if (fault)
            FOUND_AT(moment->findings, arena, (record_place(record), node_name(moment, node), NULL),
                     "%s: on %s it %s", show_record(arena, record), node_name(moment, node), fault);
        else
            placed[count++] = record;
    }
    array_sort(placed, count, sizeof *placed, compare_places);
    for (size_t i = 0; i < count; i++) {
        bool first = i == 0 || strcmp(placed[i - 1]->path, placed[i]->path) != 0;
        if (first != (placed[i]->standing == STANDING_SHOWN))
            FOUND_AT(moment->findings, arena, (placed[i]->path, node_name(moment, node), NULL),
                     "%s: %s %s", show_record(arena, placed[i]), node_name(moment, node),
                     first ? "hides it, though nothing else has its name"
                           : "shows two of that name");
    }
}

void invariant_tree(struct moment *moment)
{
    for (size_t node = 0; node < moment->capture->node_count; node++)
        judge_tree(moment, node);
}

/* Marks and losers are dropped by collection, and so prove nothing by their absence. */
static bool is_lasting(const struct inspected_version *version)
{
    return version->kind == VERSION_WRITE || version->kind == VERSION_KEEP;
}

/* Invariant (2): a node knows all that it holds. */
static void judge_knowledge(struct moment *moment, size_t node)
{
    struct arena *arena = moment->judge->arena;
    const struct folder_inspection *database = &moment->capture->nodes[node].database;
    for (size_t i = 0; i < database->record_count; i++) {
        const struct inspected_record *record = &database->records[i];
        for (size_t j = 0; j <= record->version_count; j++) {
            struct dot dot = j < record->version_count ? record->versions[j].dot : record->id;
            if (!vector_has(&database->knowledge, dot))
                FOUND_AT(moment->findings, arena,
                         (record_place(record), node_name(moment, node), NULL),
                         "%s: %s holds %s, which its vector lacks", show_record(arena, record),
                         node_name(moment, node), show_dot(arena, dot));
        }
    }
}

static const struct inspected_version *find_version(const struct inspected_record *record,
                                                    struct dot dot)
{
    for (size_t i = 0; i < record->version_count; i++) {
        if (dot_equal(record->versions[i].dot, dot))
            return &record->versions[i];
    }
    return NULL;
}

static bool has_news_for(const struct inspected_record *record, const struct vector *knowledge)
{
    for (size_t i = 0; i < record->version_count; i++) {
        if (!vector_has(knowledge, record->versions[i].dot))
            return true;
    }
    return false;
}

/* Two nodes of a moment. The first holds a record; `theirs` is the second's, or NULL. */
struct pair {
    size_t holder, other;
    const struct inspected_record *record, *theirs;
};

/* Calls `judge` for each lasting version that one node holds and another knows. */
static void each_shared_version(struct moment *moment,
                                void (*judge)(struct moment *, const struct pair *,
                                              const struct inspected_version *))
{
    size_t count = moment->capture->node_count;
    for (size_t index = 0; index < count * count; index++) {
        struct pair pair = {.holder = index / count, .other = index % count};
        const struct folder_inspection *ours = &moment->capture->nodes[pair.holder].database;
        const struct folder_inspection *theirs = &moment->capture->nodes[pair.other].database;
        for (size_t i = 0, j = 0; i < ours->record_count && pair.holder != pair.other; i++) {
            pair.record = &ours->records[i];
            while (j < theirs->record_count &&
                   dot_compare(theirs->records[j].id, pair.record->id) < 0)
                j++;
            bool shared =
                j < theirs->record_count && dot_equal(theirs->records[j].id, pair.record->id);
            /* One with no version was collected, and is back only as another record's parent. */
            pair.theirs = shared && theirs->records[j].version_count ? &theirs->records[j] : NULL;
            for (size_t k = 0; k < pair.record->version_count; k++) {
                const struct inspected_version *version = &pair.record->versions[k];
                if (is_lasting(version) && vector_has(&theirs->knowledge, version->dot))
                    judge(moment, &pair, version);
            }
        }
    }
}

/* Whether the other node may have collected something that the holder is not seen to have. */
static bool collection_is_innocent(const struct moment *moment, const struct pair *pair)
{
    const struct node_image *holder = &moment->capture->nodes[pair->holder];
    const struct node_image *other = &moment->capture->nodes[pair->other];
    if (holder->state == NODE_RUNNING && holder->time_ns < other->time_ns)
        return true; /* the holder may have caught up after it was read */
    return past_excuses_collection(&moment->past, &moment->judge->history->setup, other->time_ns);
}

/* Whether the holder must by now have dropped what the other node has collected. */
static bool is_repaired(const struct moment *moment, const struct pair *pair)
{
    struct judge *judge = moment->judge;
    return moment->capture->reason == CAPTURE_FINAL &&
           history_paths(
               &judge->history->setup,
               &judge->arena->allocator)[pair->other * moment->capture->node_count + pair->holder];
}

/* Invariant (3): a node that knows a version holds it, or something newer that its holder lacks. */
static void judge_shared(struct moment *moment, const struct pair *pair,
                         const struct inspected_version *version)
{
    if (!pair->theirs)
        return; /* collected, which is gc-safe's concern */
    struct arena *arena = moment->judge->arena;
    const struct vector *knowledge = &moment->capture->nodes[pair->holder].database.knowledge;
    const struct inspected_version *twin = find_version(pair->theirs, version->dot);
    const char *fault = NULL;
    if (twin && twin->content.intact && version->content.intact &&
        !digest_equal(&twin->content.digest, &version->content.digest))
        fault = "has with another content";
    else if (!twin && !has_news_for(pair->theirs, knowledge) &&
             (is_repaired(moment, pair) || !collection_is_innocent(moment, pair)))
        fault = "knows, but neither holds nor has replaced";
    if (fault)
        FOUND_AT(moment->findings, arena,
                 (record_place(pair->record), node_name(moment, pair->holder),
                  node_name(moment, pair->other)),
                 "%s: %s holds version %s, which %s %s", show_record(arena, pair->record),
                 node_name(moment, pair->holder), show_dot(arena, version->dot),
                 node_name(moment, pair->other), fault);
}

void invariant_version_vectors(struct moment *moment)
{
    for (size_t node = 0; node < moment->capture->node_count; node++)
        judge_knowledge(moment, node);
    each_shared_version(moment, judge_shared);
}

static void judge_collected(struct moment *moment, const struct pair *pair,
                            const struct inspected_version *version)
{
    (void)version;
    struct arena *arena = moment->judge->arena;
    if (!pair->theirs && !collection_is_innocent(moment, pair))
        FOUND_AT(moment->findings, arena,
                 (record_place(pair->record), node_name(moment, pair->holder),
                  node_name(moment, pair->other)),
                 "%s: %s collected its tombstone, which %s still lacks",
                 show_record(arena, pair->record), node_name(moment, pair->other),
                 node_name(moment, pair->holder));
}

void invariant_gc_safe(struct moment *moment)
{
    /* A node has until the end to find what the run has damaged, and to fetch it again. */
    bool may_be_damaged = moment->past.was_corrupted && moment->capture->reason != CAPTURE_FINAL;
    for (size_t node = 0; node < moment->capture->node_count; node++) {
        const struct folder_inspection *database = &moment->capture->nodes[node].database;
        if (database->missing_chunks == (may_be_damaged ? database->damaged_chunks : 0))
            continue;
        const char *user = NULL;
        for (size_t i = 0; i < database->record_count; i++) {
            const struct inspected_record *record = &database->records[i];
            for (size_t j = 0; j < record->version_count && record->type != FILE_DIRECTORY; j++) {
                if (record->versions[j].kind != VERSION_MARK && !record->versions[j].content.intact)
                    user = record_place(record);
            }
        }
        FOUND_AT(moment->findings, moment->judge->arena, (user, node_name(moment, node), NULL),
                 "%s: %s needs chunks that are gone or damaged (%" PRIu64 " in all)",
                 user ? show_path(moment->judge->arena, user) : "a conflict copy",
                 node_name(moment, node), database->missing_chunks);
    }
    each_shared_version(moment, judge_collected);
}
