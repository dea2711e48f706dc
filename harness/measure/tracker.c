#include "harness/measure/tracker.h"

/* A way to find a write. Its hash stands for the whole key. */
struct name {
    struct table_link link;
    struct tracked_write *write;
};

enum key_kind {
    KEY_PATH = 1,
    KEY_LAST_NAME, /* for a file whose directory has moved */
    KEY_STAMP,     /* for one that another node renamed meanwhile */
    KEY_CONTENT,   /* for a copy among the conflicts */
    KEY_PLACE,     /* what its writer has at a path */
};

void tracker_init(struct tracker *tracker, const struct history_setup *setup, struct arena *arena)
{
    *tracker = (struct tracker){.node_count = setup->node_count,
                                .reach = history_paths(setup, &arena->allocator),
                                .arena = arena,
                                .names.allocator = &arena->allocator};
}

static struct name *find_name(const struct tracker *tracker, uint64_t key)
{
    return table_find(&tracker->names, NULL, key, offsetof(struct name, link));
}

/* The latest wins, since a clock that ticks coarsely can stamp two writes alike. */
static void set_name(struct tracker *tracker, uint64_t key, struct tracked_write *write)
{
    struct name *name = find_name(tracker, key);
    if (!name) {
        name = arena_new(tracker->arena, 1, sizeof *name);
        table_insert(&tracker->names, &name->link, key);
    }
    name->write = write;
}

static uint64_t file_key(enum key_kind kind, const char *path, uint64_t size, int64_t mtime_ns)
{
    return hash_text(hash_u64(hash_u64(kind, size), (uint64_t)mtime_ns), kind == KEY_PATH ? path
                                                                         : kind == KEY_LAST_NAME
                                                                             ? path_name(path)
                                                                             : "");
}

static uint64_t place_key(size_t node, const char *path)
{
    return hash_text(hash_u64(KEY_PLACE, node), path);
}

static uint64_t content_key(const struct file_entry *entry)
{
    return hash_u64(KEY_CONTENT, bytes_get_u64(entry->digest.bytes));
}

static struct tracked_write *find_write(const struct tracker *tracker, const char *path,
                                        uint64_t size, int64_t mtime_ns)
{
    const struct name *name = NULL;
    for (enum key_kind kind = KEY_PATH; !name && kind <= KEY_STAMP; kind++)
        name = find_name(tracker, file_key(kind, path, size, mtime_ns));
    return name ? name->write : NULL;
}

static void place(struct tracker *tracker, struct tracked_write *write, const char *path,
                  const struct file_entry *entry)
{
    for (enum key_kind kind = KEY_PATH; kind <= KEY_STAMP; kind++)
        set_name(tracker, file_key(kind, path, entry->size, entry->mtime_ns), write);
    set_name(tracker, place_key(write->node, path), write);
}

static bool is_file(const struct file_entry *entry)
{
    return entry->exists && entry->type == FILE_REGULAR;
}

static void add_write(struct tracker *tracker, const struct history_event *event,
                      const struct effect *effect)
{
    struct tracked_write *write =
        arena_new(tracker->arena, 1, sizeof *write + tracker->node_count * sizeof(bool));
    int64_t took_ns = effect->done_ns ? effect->done_ns : event->operation.outcome.duration_ns;
    write->earlier = tracker->latest;
    write->node = event->node;
    write->intended_ns = event->time_ns - event->operation.late_ns;
    write->end_ns = event->time_ns + took_ns;
    write->size = effect->after.size;
    write->changed_bytes = write->size - MIN(effect->kept_bytes, write->size);
    write->has_it[event->node] = true;
    tracker->latest = write;
    place(tracker, write, effect->path, &effect->after);
    set_name(tracker, content_key(&effect->after), write);
}

static void take_effect(struct tracker *tracker, const struct history_event *event,
                        const struct effect *effect)
{
    const struct file_entry *before = &effect->before;
    struct tracked_write *old =
        is_file(before) ? find_write(tracker, effect->path, before->size, before->mtime_ns) : NULL;
    if (old && (effect->kind == EFFECT_WRITE || effect->kind == EFFECT_REMOVE))
        old->is_superseded = true;
    if (old && effect->kind == EFFECT_MOVE) {
        set_name(tracker, place_key(event->node, effect->path), NULL);
        place(tracker, old, effect->to, before);
    }
    const struct file_entry *after = &effect->after;
    if (effect->kind != EFFECT_WRITE || !is_file(after))
        return;
    /* A file that comes back from outside may travel as a rename, so it is no new write. */
    struct tracked_write *returned =
        effect->crossed ? find_write(tracker, effect->path, after->size, after->mtime_ns) : NULL;
    if (returned)
        place(tracker, returned, effect->path, after);
    else
        add_write(tracker, event, effect);
}

static const struct tracked_write *take_arrival(struct tracker *tracker,
                                                const struct history_event *event)
{
    struct tracked_write *write =
        find_write(tracker, event->arrival.path, event->arrival.size, event->arrival.mtime_ns);
    const struct name *own = find_name(tracker, place_key(event->node, event->arrival.path));
    if (own && own->write && own->write != write)
        own->write->is_superseded = true;
    if (!write || !tracker_is_due(tracker, write, event->node))
        return NULL;
    write->has_it[event->node] = true;
    return write;
}

/* This finds the losers whose path had changed by the time that the winner came. */
static void take_conflicts(struct tracker *tracker, const struct capture *capture)
{
    for (size_t node = 0; node < capture->node_count; node++) {
        ARRAY_EACH (copy, &capture->nodes[node].conflicts) {
            const struct name *name = find_name(tracker, content_key(&copy->entry));
            if (name)
                name->write->is_superseded = true;
        }
    }
}

const struct tracked_write *tracker_take(struct tracker *tracker, const struct history_event *event)
{
    if (event->kind == EVENT_CAPTURE)
        take_conflicts(tracker, event->capture);
    if (event->kind == EVENT_ARRIVAL)
        return take_arrival(tracker, event);
    for (size_t i = 0; event->kind == EVENT_OPERATION && i < event->operation.outcome.effect_count;
         i++)
        take_effect(tracker, event, &event->operation.outcome.effects[i]);
    return NULL;
}
