#include "harness/history/capture.h"

struct capture *capture_new(struct allocator *allocator, enum capture_reason reason,
                            size_t node_count)
{
    struct capture *capture = NEW(allocator, struct capture);
    arena_init(&capture->arena, allocator);
    capture->reason = reason;
    capture->nodes = arena_new(&capture->arena, node_count, sizeof *capture->nodes);
    capture->node_count = node_count;
    return capture;
}

void capture_free(struct capture *capture)
{
    if (!capture)
        return;
    arena_clear(&capture->arena);
    memory_free(capture->arena.backing, capture);
}

void capture_read_files(struct capture *capture, size_t node, struct volume *volume)
{
    struct node_image *image = &capture->nodes[node];
    struct listing *own = capture->reason == CAPTURE_BEFORE_LOSS ? &image->own : NULL;
    listing_read(volume, (struct volume_path){VOLUME_FOLDER, ""}, &capture->arena, &image->folder,
                 own);
    listing_read(volume, (struct volume_path){VOLUME_CONFLICTS, ""}, &capture->arena,
                 &image->conflicts, NULL);
    image->has_files = true;
}

bool capture_read_database(struct capture *capture, size_t node, struct store *store,
                           struct error *error)
{
    struct node_image *image = &capture->nodes[node];
    image->has_database = folder_inspect(store, &capture->arena, &image->database, error);
    return image->has_database;
}

bool capture_read_facts(struct capture *capture, size_t node, const struct core_type *core,
                        struct store *store, struct error *error)
{
    capture->nodes[node].facts = core->inspect(store, &capture->arena, error);
    return capture->nodes[node].facts != NULL;
}
