#include "tests/support/story.h"

#include <stdlib.h>
#include <string.h>

#include "harness/folder/checks.h"
#include "tests/support/test.h"

static struct story *story_of(struct cluster *cluster)
{
    return CONTAINER_OF(cluster, struct story, cluster);
}

static int64_t story_now_ns(struct cluster *self)
{
    return story_of(self)->clock_ns;
}

static enum node_state story_state(struct cluster *self, size_t node)
{
    return NODE_RUNNING;
}

static struct volume *story_volume(struct cluster *self, size_t node)
{
    return &story_of(self)->volumes[node].volume;
}

static bool story_act(struct cluster *self, size_t node, enum node_action action,
                      struct error *error)
{
    struct disk *disk = &story_of(self)->disks[node];
    if (action == ACTION_WIPE) {
        disk_empty_tree(disk, TREE_FOLDER);
        disk_empty_tree(disk, TREE_CONFLICTS);
    } else if (action == ACTION_SNAPSHOT || action == ACTION_UNMOUNT) {
        disk_copy_tree(disk, TREE_SAVED_FOLDER, TREE_FOLDER);
        disk_copy_tree(disk, TREE_SAVED_CONFLICTS, TREE_CONFLICTS);
        if (action == ACTION_UNMOUNT)
            disk_empty_tree(disk, TREE_FOLDER);
    } else if (action == ACTION_RESTORE || action == ACTION_MOUNT) {
        disk_copy_tree(disk, TREE_FOLDER, TREE_SAVED_FOLDER);
        disk_copy_tree(disk, TREE_CONFLICTS, TREE_SAVED_CONFLICTS);
    }
    return true;
}

struct story *story_new(const char *edges)
{
    struct story *story = NEW(NULL, struct story);
    story->cluster = (struct cluster){
        .now_ns = story_now_ns, .state = story_state, .volume = story_volume, .act = story_act};
    arena_init(&story->arena, NULL);
    bool matrix[STORY_NODES][STORY_NODES];
    for (size_t from = 0; from < STORY_NODES; from++) {
        disk_init(&story->disks[from], NULL, &(struct disk_settings){.stamp_grain_ns = 1},
                  &story->clock_ns);
        disk_volume_init(&story->volumes[from], &story->disks[from]);
        for (size_t to = 0; to < STORY_NODES; to++) {
            char edge[] = {(char)('a' + from), (char)('a' + to), '\0'};
            matrix[from][to] = from != to && (!edges || strstr(edges, edge));
        }
    }
    static const char *const names[] = {"a", "b", "c"};
    history_init(&story->history, NULL,
                 &(struct history_setup){"folder", STORY_NODES, names, &matrix[0][0],
                                         .tombstone_ttl_ns = 3600 * SECOND});
    return story;
}

void story_free(struct story *story)
{
    for (size_t node = 0; node < STORY_NODES; node++)
        disk_free(&story->disks[node]);
    history_free(&story->history);
    arena_clear(&story->arena);
    memory_free(NULL, story);
}

static void copy_children(struct disk *disk, struct inode *to, const struct inode *from)
{
    ARRAY_EACH (child, &from->entries) {
        const struct inode *source = child->inode;
        struct inode *copy =
            disk_create(disk, to, bytes_of_text(child->name), source->stat.type, source->stat.mode);
        if (source->content.size)
            disk_write(disk, copy, 0, buffer_bytes(&source->content));
        copy_children(disk, copy, source);
        disk_set_mtime(disk, copy, source->stat.mtime_ns);
    }
}

static void copy_folder(struct story *story, size_t from, size_t to)
{
    struct disk *disk = &story->disks[to];
    disk_empty_tree(disk, TREE_FOLDER);
    copy_children(disk, disk->trees[TREE_FOLDER], story->disks[from].trees[TREE_FOLDER]);
}

static void converge(struct story *story, const char *nodes)
{
    bool reach[STORY_NODES * STORY_NODES];
    memcpy(reach, story->history.setup.edges, sizeof reach);
    for (size_t node = 0; node < STORY_NODES; node++)
        reach[node * STORY_NODES + node] = !nodes || strchr(nodes, (int)('a' + node));
    reach_close(reach, STORY_NODES);
    history_add(&story->history,
                &(struct history_event){EVENT_CONVERGE, .ok = true, .time_ns = story->clock_ns,
                                        .reach = reach});
}

static bool act(struct story *story, size_t node, const char *word)
{
    static const char *const words[] = {
        [ACTION_WIPE] = "wipe",         [ACTION_WIPE_DATABASE] = "wipe-db",
        [ACTION_SNAPSHOT] = "snapshot", [ACTION_RESTORE] = "restore",
        [ACTION_UNMOUNT] = "unmount",   [ACTION_MOUNT] = "mount",
    };
    struct error error;
    for (enum node_action action = ACTION_WIPE; action < COUNT_OF(words); action++) {
        if (strcmp(word, words[action]) == 0) {
            assert_ok(history_act(&story->history, &story->cluster, node, action, &error), &error);
            return true;
        }
    }
    return false;
}

static void tell_power_cut(struct story *story, size_t node, bool is_over)
{
    struct error error;
    if (is_over)
        history_add(&story->history, &(struct history_event){EVENT_ACTION, .node = node,
                                                             .action = ACTION_POWER_CUT});
    assert_ok(history_capture(&story->history, &story->cluster,
                              is_over ? CAPTURE_AFTER_LOSS : CAPTURE_BEFORE_LOSS, node, &error),
              &error);
}

static void operate(struct story *story, size_t node, bool recorded, char **words)
{
    struct operation operation = {.path = words[2], .other = words[3]};
    while (strcmp(operation_names[operation.kind], words[1]) != 0)
        assert_true(++operation.kind < OPERATION_KIND_COUNT);
    if (words[3]) {
        operation.text = bytes_of_text(words[3]);
        operation.mode = (uint16_t)strtoul(words[3], NULL, 8);
    }
    struct volume *volume = story_volume(&story->cluster, node);
    struct outcome outcome =
        recorded ? *history_operate(&story->history, node, story->clock_ns, &operation, volume)
                 : operation_apply(&operation, volume, &story->arena);
    assert_int_equal(outcome.error, 0);
}

static void tell_line(struct story *story, char *line)
{
    char *words[4] = {0};
    for (size_t i = 0; i < COUNT_OF(words); i++)
        words[i] = strtok_r(i ? NULL : line, " ", &line);
    story->clock_ns += MILLISECOND;
    if (strcmp(words[0], "converge") == 0) {
        converge(story, words[1]);
        return;
    }
    bool recorded = words[0][0] != '!';
    size_t node = (size_t)(words[0][!recorded] - 'a');
    struct disk *disk = &story->disks[node];
    if (strcmp(words[1], ">") == 0) {
        copy_folder(story, node, (size_t)(words[2][0] - 'a'));
    } else if (strcmp(words[1], "spread") == 0) {
        for (size_t other = 1; other < STORY_NODES; other++)
            copy_folder(story, node, (node + other) % STORY_NODES);
        converge(story, NULL);
    } else if (strcmp(words[1], "keep") == 0) {
        struct inode *copy = disk_create(disk, disk->trees[TREE_CONFLICTS], bytes_of_text(words[2]),
                                         FILE_REGULAR, 0644);
        disk_write(disk, copy, 0, bytes_of_text(words[3]));
    } else if (strcmp(words[1], "goes-dark") == 0 || strcmp(words[1], "comes-back") == 0) {
        tell_power_cut(story, node, words[1][0] == 'c');
    } else if (!act(story, node, words[1])) {
        operate(story, node, recorded, words);
    }
}

void story_tell(struct story *story, const char *lines)
{
    char *rest = memory_copy_text(&story->arena.allocator, lines);
    for (char *line; (line = strsep(&rest, ";"));)
        tell_line(story, line);
}

void story_end(struct story *story)
{
    struct error error;
    assert_ok(history_capture(&story->history, &story->cluster, CAPTURE_FINAL, NO_NODE, &error),
              &error);
}

struct check_result story_check(struct story *story, const char *name)
{
    return check_run(check_find(name),
                     &(struct judge){&story->history, &story->arena, false, NULL});
}

const struct check *check_find(const char *name)
{
    for (size_t i = 0; i < FOLDER_CHECK_COUNT; i++) {
        if (strcmp(folder_checks[i].name, name) == 0)
            return &folder_checks[i];
    }
    return NULL;
}
