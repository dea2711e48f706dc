#include "harness/folder/explore/glance.h"

#define MOST_BYTES (2 * MIB)

struct glance {
    struct table_link link;
    struct folder_inspection database;
};

void glances_init(struct glances *glances)
{
    arena_init(&glances->arena, NULL);
    glances->by_fingerprint = (struct table){.allocator = &glances->arena.allocator};
}

void glances_clear(struct glances *glances)
{
    arena_clear(&glances->arena);
    glances_init(glances);
}

/* An inspection leaves many times its own size behind in its arena, so only this much is kept. */
static void move_to(struct arena *arena, struct folder_inspection *database)
{
    struct allocator *to = &arena->allocator;
    struct vector knowledge = {.allocator = to};
    vector_merge(&knowledge, &database->knowledge);
    database->knowledge = knowledge;
    database->unsaved =
        memory_copy(to, database->unsaved, database->unsaved_count * sizeof *database->unsaved);
    database->records =
        memory_copy(to, database->records, database->record_count * sizeof *database->records);
    for (size_t i = 0; i < database->record_count; i++) {
        struct inspected_record *record = &database->records[i];
        struct inspected_version *versions =
            memory_copy(to, record->versions, record->version_count * sizeof *versions);
        record->shown = record->shown ? versions + (record->shown - record->versions) : NULL;
        record->versions = versions;
        record->name = memory_copy_text(to, record->name);
        record->path = record->path ? memory_copy_text(to, record->path) : NULL;
    }
}

static const struct glance *glance_at(struct glances *glances, struct folder_world *world,
                                      size_t node, struct error *error)
{
    uint64_t fingerprint = hash_u64(folder_world_fingerprint(world, node), node);
    TABLE_EACH (known, &glances->by_fingerprint, fingerprint, struct glance, link)
        return known;
    struct glance *glance = arena_new(&glances->arena, 1, sizeof *glance);
    struct store *store = world->stage.cluster->open_store(world->stage.cluster, node, error);
    bool is_read = folder_inspect(store, &world->stage.scratch, &glance->database, error);
    store->close(store);
    if (!is_read)
        return NULL;
    move_to(&glances->arena, &glance->database);
    table_insert(&glances->by_fingerprint, &glance->link, fingerprint);
    return glance;
}

const struct capture *glances_take(struct glances *glances, struct folder_world *world,
                                   struct failure *failure)
{
    if (glances->arena.allocated_bytes > MOST_BYTES)
        glances_clear(glances);
    struct cluster *cluster = world->stage.cluster;
    struct capture *capture = arena_new(&world->stage.scratch, 1, sizeof *capture);
    capture->reason = CAPTURE_SYNC;
    capture->node_count = world->stage.scenario->topology.node_count;
    capture->nodes = arena_new(&world->stage.scratch, capture->node_count, sizeof *capture->nodes);
    for (size_t node = 0; node < capture->node_count; node++) {
        struct error error;
        const struct glance *glance = glance_at(glances, world, node, &error);
        if (!glance) {
            failure_of_error(failure, &error);
            return NULL;
        }
        struct volume *volume = cluster->volume(cluster, node);
        capture->nodes[node] = (struct node_image){
            .has_database = true,
            .state = NODE_RUNNING,
            .time_ns = cluster->now_ns(cluster),
            .wall_ns = volume->now_ns(volume),
            .database = glance->database,
        };
    }
    return capture;
}
