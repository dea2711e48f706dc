#include "harness/tools/agreement.h"

#include "base/table.h"
#include "harness/check/difference.h"
#include "harness/tools/checks.h"
#include "harness/tools/cluster/tool_cluster.h"

static uint64_t hash_tree(struct volume *volume, struct volume_path directory,
                          const struct tool_habits *habits, uint64_t hash)
{
    struct arena arena;
    struct names names;
    arena_init(&arena, NULL);
    names_read(volume, directory, &arena, &names);
    ARRAY_EACH (name, &names) {
        struct volume_path at = {directory.area, path_join(&arena, directory.path, *name)};
        struct file_stat stat;
        if (path_is_own(at.path) || volume->stat(volume, at, &stat) != 0 ||
            stat.type == FILE_SPECIAL)
            continue;
        hash = hash_u64(hash_u64(hash_text(hash, at.path), stat.type), stat.size);
        if (stat.type != FILE_LINK)
            hash = hash_u64(hash, tool_carried_mode(habits, stat.mode));
        if (stat.type == FILE_REGULAR)
            hash = hash_u64(hash, (uint64_t)tool_carried_time_ns(habits, stat.mtime_ns));
        if (stat.type == FILE_DIRECTORY)
            hash = hash_tree(volume, at, habits, hash);
    }
    arena_clear(&arena);
    return hash;
}

struct glimpse agreement_glimpse(struct runner *runner)
{
    struct cluster *cluster = runner->cluster;
    const struct tool_habits *habits = &runner->topology->tool->habits;
    struct glimpse glimpse = {.looks_alike = true};
    uint64_t hashes[TOPOLOGY_MAX_NODES];
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!tool_node_takes_part(cluster, node))
            continue;
        struct volume *volume = cluster->volume(cluster, node);
        hashes[node] = hash_tree(volume, (struct volume_path){VOLUME_FOLDER, ""}, habits, 0);
        glimpse.stamp = hash_tree(volume, (struct volume_path){VOLUME_CONFLICTS, ""}, habits,
                                  hash_u64(hash_u64(glimpse.stamp, node), hashes[node]));
        for (size_t peer = 0; peer < node; peer++) {
            bool sends = tool_can_send(cluster, node, peer);
            bool receives = tool_can_send(cluster, peer, node);
            glimpse.stamp = hash_u64(glimpse.stamp, sends || receives);
            glimpse.looks_alike &= !(sends && receives) || hashes[node] == hashes[peer];
        }
    }
    return glimpse;
}

enum holding {
    HOLDS_ALL,
    HOLDS_OTHER, /* it has every path, but something else at some */
    HOLDS_LESS,
};

/* A node downstream may have more, and may have changed what it got. */
static enum holding holding_of(const struct listing *sent, const struct listing *held)
{
    enum holding holding = HOLDS_ALL;
    for (struct difference walk = {.one = sent, .other = held}; difference_next(&walk);) {
        if (!walk.in_other->exists)
            return HOLDS_LESS;
        if (walk.in_one->exists)
            holding = HOLDS_OTHER;
    }
    return holding;
}

bool agreement_find(struct runner *runner, bool *reach, struct buffer *difference)
{
    struct cluster *cluster = runner->cluster;
    const char *const *names = runner->topology->names;
    size_t count = runner->topology->node_count;
    struct arena arena;
    arena_init(&arena, NULL);
    struct listing *folders = arena_new(&arena, count, sizeof *folders);
    bool *paths = arena_new(&arena, count * count, sizeof *paths);
    for (size_t i = 0; i < count * count; i++) {
        size_t from = i / count, to = i % count;
        paths[i] =
            from == to ? tool_node_takes_part(cluster, to) : tool_can_send(cluster, from, to);
        reach[i] = paths[i];
        if (from == to && paths[i])
            listing_read(cluster->volume(cluster, to), (struct volume_path){VOLUME_FOLDER, ""},
                         &arena, &folders[to], NULL);
    }
    for (size_t node = 0; node < count; node++)
        folders[node] = listing_as_carried(&folders[node], &runner->topology->tool->habits, &arena);
    reach_close(paths, count);
    bool agree = true;
    for (size_t i = 0; i < count * count; i++) {
        size_t from = i / count, to = i % count;
        if (from == to || !reach[i])
            continue;
        const struct listing *sent = &folders[from], *held = &folders[to];
        enum holding holding = holding_of(sent, held);
        bool is_mutual = paths[to * count + from];
        reach[i] =
            is_mutual ? !difference_of_listings(NULL, "", sent, "", held) : holding == HOLDS_ALL;
        if (agree && (is_mutual ? !reach[i] : holding == HOLDS_LESS))
            agree = !difference_of_listings(difference, names[from], sent, names[to], held);
    }
    reach_close(reach, count);
    arena_clear(&arena);
    return agree;
}
