#include "harness/tools/agreement.h"

#include "base/table.h"
#include "harness/check/difference.h"
#include "harness/tools/checks.h"
#include "harness/tools/cluster/tool_cluster.h"

struct tree_hash {
    uint64_t shape; /* of names, types, sizes and the modes that the tool carries */
    uint64_t times;
};

static void hash_tree(struct tree_hash *hash, struct volume *volume, struct volume_path directory,
                      const struct tool_habits *habits)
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
        hash->shape = hash_u64(hash_u64(hash_text(hash->shape, at.path), stat.type), stat.size);
        if (stat.type != FILE_LINK)
            hash->shape = hash_u64(hash->shape, tool_carried_mode(habits, stat.mode));
        if (stat.type == FILE_REGULAR)
            hash->times = hash_u64(hash->times, (uint64_t)stat.mtime_ns);
        if (stat.type == FILE_DIRECTORY)
            hash_tree(hash, volume, at, habits);
    }
    arena_clear(&arena);
}

struct glimpse agreement_glimpse(struct runner *runner)
{
    struct cluster *cluster = runner->cluster;
    const struct tool_habits *habits = &runner->topology->tool->habits;
    bool keeps_exact_times = !tool_times_match(habits, 0, 1);
    struct glimpse glimpse = {.looks_alike = true};
    uint64_t looks[TOPOLOGY_MAX_NODES] = {0};
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!tool_node_takes_part(cluster, node))
            continue;
        struct volume *volume = cluster->volume(cluster, node);
        struct tree_hash hash = {0};
        hash_tree(&hash, volume, (struct volume_path){VOLUME_FOLDER, ""}, habits);
        looks[node] = hash_u64(hash.shape, keeps_exact_times ? hash.times : 0);
        hash_tree(&hash, volume, (struct volume_path){VOLUME_CONFLICTS, ""}, habits);
        glimpse.stamp = hash_u64(hash_u64(hash_u64(glimpse.stamp, node), hash.shape), hash.times);
        for (size_t peer = 0; peer < node; peer++) {
            bool sends = tool_can_send(cluster, node, peer);
            bool receives = tool_can_send(cluster, peer, node);
            glimpse.stamp = hash_u64(glimpse.stamp, sends || receives);
            glimpse.looks_alike &= !(sends && receives) || looks[node] == looks[peer];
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

static struct capture *read_folders(struct runner *runner)
{
    struct cluster *cluster = runner->cluster;
    struct capture *capture = capture_new(NULL, CAPTURE_FINAL, runner->topology->node_count);
    for (size_t node = 0; node < capture->node_count; node++) {
        if (tool_node_takes_part(cluster, node))
            listing_read(cluster->volume(cluster, node), (struct volume_path){VOLUME_FOLDER, ""},
                         &capture->arena, &capture->nodes[node].folder, NULL);
    }
    capture_overlook(capture, &runner->topology->tool->habits);
    return capture;
}

bool agreement_find(struct runner *runner, bool *reach, struct buffer *difference)
{
    const char *const *names = runner->topology->names;
    size_t count = runner->topology->node_count;
    struct capture *capture = read_folders(runner);
    for (size_t i = 0; i < count * count; i++)
        reach[i] = i / count == i % count ? tool_node_takes_part(runner->cluster, i % count)
                                          : tool_can_send(runner->cluster, i / count, i % count);
    bool *paths = memory_copy(&capture->arena.allocator, reach, count * count * sizeof *reach);
    reach_close(paths, count);
    bool agree = true;
    for (size_t i = 0; i < count * count; i++) {
        size_t from = i / count, to = i % count;
        if (from == to || !reach[i])
            continue;
        const struct listing *sent = &capture->nodes[from].folder,
                             *held = &capture->nodes[to].folder;
        enum holding holding = holding_of(sent, held);
        bool is_mutual = paths[to * count + from];
        reach[i] = holding == HOLDS_ALL && (!is_mutual || sent->count == held->count);
        if (agree && (is_mutual ? !reach[i] : holding == HOLDS_LESS))
            agree = !difference_of_listings(difference, names[from], sent, names[to], held);
    }
    reach_close(reach, count);
    capture_free(capture);
    return agree;
}
