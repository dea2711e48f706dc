#include "harness/folder/facts.h"

#include <inttypes.h>
#include <stdlib.h>

#include "harness/check/finding.h"

size_t group_leader(const bool *paths, size_t node_count, size_t node)
{
    size_t leader = 0;
    while (!paths[leader * node_count + node] || !paths[node * node_count + leader])
        leader++;
    return leader;
}

const char *find_unreadable(struct judge *judge, const struct capture *capture)
{
    for (size_t node = 0; node < capture->node_count; node++) {
        const struct node_image *image = &capture->nodes[node];
        const char *name = judge->history->setup.names[node];
        if (!image->has_files)
            return arena_printf(judge->arena, "%s's folder was not captured", name);
        const struct listing *listings[] = {&image->folder, &image->conflicts};
        for (size_t i = 0; i < COUNT_OF(listings); i++) {
            ARRAY_EACH (listed, listings[i]) {
                if (listed->entry.unreadable)
                    return arena_printf(judge->arena, "%s%s: the harness cannot read it on %s",
                                        i ? "conflicts/" : "",
                                        show_path(judge->arena, listed->path), name);
            }
        }
    }
    return NULL;
}

static int compare_id(const void *id, const void *record)
{
    return dot_compare(*(const struct dot *)id, ((const struct inspected_record *)record)->id);
}

const struct inspected_record *find_record(const struct folder_inspection *database, struct dot id)
{
    if (database->record_count == 0)
        return NULL;
    return bsearch(&id, database->records, database->record_count, sizeof *database->records,
                   compare_id);
}

void past_add(struct past *past, const struct history_event *event)
{
    if (event->kind == EVENT_CLOCK) {
        past->least_offset_ns = MIN(past->least_offset_ns, event->clock_offset_ns);
        past->greatest_offset_ns = MAX(past->greatest_offset_ns, event->clock_offset_ns);
    }
    past->rolled_back |= event->kind == EVENT_ACTION && action_loses_data(event->action);
    past->was_corrupted |= event_is_corruption(event);
}

bool past_excuses_collection(const struct past *past, const struct history_setup *setup,
                             int64_t time_ns)
{
    /* The greatest age that any clock can have seen. In floating point, so as not to overflow. */
    double age_ns =
        (double)time_ns + (double)past->greatest_offset_ns - (double)past->least_offset_ns;
    return past->rolled_back || age_ns >= (double)setup->tombstone_ttl_ns;
}

const char *show_dot(struct arena *arena, struct dot dot)
{
    return arena_printf(arena, "%" PRIx64 ".%" PRIu64, dot.actor, dot.number);
}

const char *record_place(const struct inspected_record *record)
{
    return record->path ? record->path : record->name;
}

const char *show_record(struct arena *arena, const struct inspected_record *record)
{
    return show_path(arena, record_place(record));
}
