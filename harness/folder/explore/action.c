#include "harness/folder/explore/action.h"

#include <inttypes.h>
#include <string.h>

enum {
    DIGIT_BITS = 4,
    DIGIT_MASK = 15,
    PATH_BITS = DIGIT_BITS * VOCABULARY_MAX_NESTING,
    PATH_MASK = (1 << PATH_BITS) - 1,
};

static uint64_t folder_action_pack(struct folder_action action)
{
    uint64_t head =
        (uint64_t)action.verb << 2 * DIGIT_BITS | action.node << DIGIT_BITS | action.peer;
    return (head << PATH_BITS | action.path) << PATH_BITS | action.other;
}

struct folder_action folder_action_unpack(uint64_t packed)
{
    uint64_t head = packed >> 2 * PATH_BITS;
    return (struct folder_action){
        .verb = (enum verb)(head >> 2 * DIGIT_BITS),
        .node = head >> DIGIT_BITS & DIGIT_MASK,
        .peer = head & DIGIT_MASK,
        .path = packed >> PATH_BITS & PATH_MASK,
        .other = packed & PATH_MASK,
    };
}

/* Paths */

static uint32_t child_of(uint32_t directory, size_t name)
{
    return directory << DIGIT_BITS | (uint32_t)(name + 1);
}

static size_t name_of(uint32_t path)
{
    return (path & DIGIT_MASK) - 1;
}

static unsigned length_of(uint32_t path)
{
    return path ? 1 + length_of(path >> DIGIT_BITS) : 0;
}

static bool is_within(uint32_t path, uint32_t ancestor)
{
    while (path > ancestor)
        path >>= DIGIT_BITS;
    return path == ancestor;
}

static const char *spell(const struct vocabulary *vocabulary, uint32_t path, struct arena *arena)
{
    if (!path)
        return "";
    return path_join(arena, spell(vocabulary, path >> DIGIT_BITS, arena),
                     vocabulary->names[name_of(path)]);
}

/* What a volume holds, as far as the vocabulary can name it. */

struct thing {
    uint32_t path;
    bool is_directory;
    unsigned height; /* the most names in a path below it */
};

struct things {
    struct thing *items;
    size_t count, capacity;
};

struct walk {
    const struct vocabulary *vocabulary;
    struct volume *volume;
    enum volume_area area;
    struct arena *scratch;
    struct things things;
    uint32_t present; /* a bit for each name in the directory that is being listed */
};

static void note_name(void *context, const char *name)
{
    struct walk *walk = context;
    for (size_t i = 0; i < walk->vocabulary->name_count; i++)
        if (!strcmp(walk->vocabulary->names[i], name))
            walk->present |= 1u << i;
}

static unsigned walk_from(struct walk *walk, uint32_t path)
{
    struct volume_path at = {walk->area, spell(walk->vocabulary, path, walk->scratch)};
    walk->present = 0;
    bool is_directory = walk->volume->list(walk->volume, at, note_name, walk) == 0;
    uint32_t present = length_of(path) < VOCABULARY_MAX_NESTING ? walk->present : 0;
    unsigned height = 0;
    for (size_t name = 0; present >> name; name++) {
        unsigned below = present >> name & 1 ? 1 + walk_from(walk, child_of(path, name)) : 0;
        height = MAX(height, below);
    }
    *ARRAY_ADD(&walk->scratch->allocator, &walk->things) =
        (struct thing){path, is_directory, height};
    return height;
}

/* The root is among them. */
static struct things things_in(const struct vocabulary *vocabulary, struct volume *volume,
                               enum volume_area area, struct arena *scratch)
{
    struct walk walk = {vocabulary, volume, area, scratch, {0}, 0};
    walk_from(&walk, 0);
    return walk.things;
}

static bool exists(const struct things *things, uint32_t path)
{
    ARRAY_EACH (thing, things)
        if (thing->path == path)
            return true;
    return false;
}

/* Listing */

struct offer {
    const struct vocabulary *vocabulary;
    size_t node, peer;
    struct actions *actions;
    struct things folder;
};

static void add(const struct offer *offer, enum verb verb, uint32_t path, uint32_t other)
{
    if (vocabulary_has(offer->vocabulary, verb))
        *ARRAY_ADD(NULL, offer->actions) =
            folder_action_pack((struct folder_action){verb, offer->node, offer->peer, path, other});
}

static bool has_room(const struct offer *offer, const struct thing *directory, unsigned height)
{
    return directory->is_directory &&
           length_of(directory->path) + 1 + height <= offer->vocabulary->nesting;
}

/* A directory takes a free directory's name. A file takes a file's name, and may replace one. */
static void add_renames(const struct offer *offer, const struct thing *thing)
{
    const struct vocabulary *vocabulary = offer->vocabulary;
    size_t first = thing->is_directory ? 0 : vocabulary->directory_count;
    size_t end = thing->is_directory ? vocabulary->directory_count : vocabulary->name_count;
    ARRAY_EACH (directory, &offer->folder) {
        if (!has_room(offer, directory, thing->height) || is_within(directory->path, thing->path))
            continue;
        for (size_t name = first; name < end; name++) {
            uint32_t to = child_of(directory->path, name);
            if (to == thing->path || (thing->is_directory && exists(&offer->folder, to)))
                continue;
            bool is_move = name == name_of(thing->path) && !vocabulary_has(vocabulary, VERB_RENAME);
            add(offer, is_move ? VERB_MOVE : VERB_RENAME, thing->path, to);
        }
    }
}

static void add_arrivals(const struct offer *offer, const struct thing *directory,
                         const struct things *outside)
{
    const struct vocabulary *vocabulary = offer->vocabulary;
    for (size_t name = 0; has_room(offer, directory, 0) && name < vocabulary->name_count; name++) {
        uint32_t path = child_of(directory->path, name);
        if (exists(&offer->folder, path))
            continue;
        add(offer, name < vocabulary->directory_count ? VERB_MKDIR : VERB_CREATE, path, 0);
        ARRAY_EACH (thing, outside)
            if (thing->path == child_of(0, name) && has_room(offer, directory, thing->height))
                add(offer, VERB_MOVE_IN, path, thing->path);
    }
}

void folder_action_list_changes(const struct vocabulary *vocabulary, size_t node,
                                struct volume *volume, struct actions *actions,
                                struct arena *scratch)
{
    struct offer offer = {vocabulary, node, 0, actions,
                          things_in(vocabulary, volume, VOLUME_FOLDER, scratch)};
    struct things outside = things_in(vocabulary, volume, VOLUME_OUTSIDE, scratch);
    ARRAY_EACH (thing, &offer.folder) {
        add_arrivals(&offer, thing, &outside);
        if (!thing->path)
            continue;
        add_renames(&offer, thing);
        add(&offer, VERB_DELETE, thing->path, 0);
        if (!thing->is_directory)
            add(&offer, VERB_UPDATE, thing->path, 0);
        uint32_t away = child_of(0, name_of(thing->path));
        if (!exists(&outside, away))
            add(&offer, VERB_MOVE_OUT, thing->path, away);
    }
}

void folder_action_list_syncs(const struct vocabulary *vocabulary, size_t from, size_t to,
                              struct volume *sender, uint64_t news, struct actions *actions,
                              struct arena *scratch)
{
    struct offer offer = {vocabulary, to, from, actions, {0}};
    /* A whole sync with no news still tells the receiver what the sender has. */
    add(&offer, VERB_SYNC, 0, 0);
    if (!news)
        return;
    for (uint32_t records = 1; records < MIN(news, PATH_MASK); records++)
        add(&offer, VERB_BROKEN_SYNC, 0, records);
    for (uint32_t effects = 0; effects < vocabulary->crash_points; effects++)
        add(&offer, VERB_CRASH_IN_SYNC, 0, effects);
    if (vocabulary_has(vocabulary, VERB_SYNC_PATH))
        offer.folder = things_in(vocabulary, sender, VOLUME_FOLDER, scratch);
    ARRAY_EACH (thing, &offer.folder)
        if (thing->path)
            add(&offer, VERB_SYNC_PATH, thing->path, 0);
}

void folder_action_list_chores(const struct vocabulary *vocabulary, size_t node, bool has_journal,
                               struct actions *actions)
{
    struct offer offer = {vocabulary, node, 0, actions, {0}};
    if (has_journal)
        add(&offer, VERB_READ_JOURNAL, 0, 0);
    add(&offer, VERB_GC, 0, 0);
    add(&offer, VERB_CRASH, 0, 0);
}

/* Steps */

static struct step step_of_change(const struct vocabulary *vocabulary, struct folder_action action,
                                  uint64_t changes, struct arena *arena)
{
    static const enum operation_kind kinds[] = {
        [VERB_CREATE] = OPERATION_WRITE,      [VERB_MKDIR] = OPERATION_MKDIR,
        [VERB_UPDATE] = OPERATION_WRITE,      [VERB_MOVE] = OPERATION_RENAME,
        [VERB_RENAME] = OPERATION_RENAME,     [VERB_DELETE] = OPERATION_DELETE,
        [VERB_MOVE_OUT] = OPERATION_MOVE_OUT, [VERB_MOVE_IN] = OPERATION_MOVE_IN,
    };
    struct operation operation = {
        .kind = kinds[action.verb],
        .path = spell(vocabulary, action.path, arena),
        .other = action.other ? spell(vocabulary, action.other, arena) : NULL,
    };
    if (operation.kind == OPERATION_WRITE)
        operation.text = bytes_of_text(arena_printf(arena, "change %" PRIu64 " on %s", changes + 1,
                                                    vocabulary->topology->names[action.node]));
    return step_of_operation(action.node, &operation);
}

size_t folder_action_steps(const struct vocabulary *vocabulary, struct folder_action action,
                           uint64_t changes, struct step steps[FOLDER_ACTION_MAX_STEPS],
                           struct arena *arena)
{
    size_t count = 0;
    struct node_list nodes = node_list_of(arena, action.node);
    struct step read = {.kind = STEP_READ_JOURNAL, .nodes = nodes};
    if (action.verb <= VERB_MOVE_IN) {
        steps[count++] = step_of_change(vocabulary, action, changes, arena);
        if (!vocabulary_has(vocabulary, VERB_READ_JOURNAL))
            steps[count++] = read;
    } else if (action.verb == VERB_READ_JOURNAL) {
        steps[count++] = read;
    } else if (action.verb == VERB_GC) {
        steps[count++] = (struct step){.kind = STEP_GC, .nodes = nodes};
    } else if (action.verb == VERB_CRASH) {
        steps[count++] = (struct step){.kind = STEP_KILL, .node = action.node};
        steps[count++] = (struct step){.kind = STEP_START, .node = action.node};
        steps[count++] = read;
    } else {
        if (action.verb == VERB_CRASH_IN_SYNC)
            steps[count++] = (struct step){.kind = STEP_SIMULATE,
                                           .nodes = nodes,
                                           .traits[TRAIT_CRASH_AFTER] = {true, action.other}};
        steps[count++] = (struct step){
            .kind = STEP_SYNC,
            .node = action.node,
            .peer = action.peer,
            .only = action.path ? spell(vocabulary, action.path, arena) : NULL,
            .count = action.verb == VERB_BROKEN_SYNC ? action.other : 0,
        };
    }
    return count;
}
