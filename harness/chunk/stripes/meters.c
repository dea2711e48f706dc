#include "harness/chunk/stripes/meters.h"

#include <string.h>

#include "harness/chunk/roles.h"
#include "harness/run/census.h"

void disk_meters_init(struct disk_meters *meters, const struct runner *runner, struct arena *arena)
{
    *meters = (struct disk_meters){
        .of_node = arena_new(arena, runner->topology->node_count, sizeof *meters->of_node)};
}

static struct disk_meter meter_of(const Control__Status *status)
{
    struct disk_meter meter = {.is_known = status != NULL};
    for (size_t i = 0; status && i < status->n_counters; i++) {
        if (strcmp(status->counters[i]->name, "reads") == 0)
            meter.reads = status->counters[i]->value;
        else if (strcmp(status->counters[i]->name, "disk_busy_ns") == 0)
            meter.busy_ns = status->counters[i]->value;
    }
    return meter;
}

static void add_gain(struct disk_work *work, size_t node, struct disk_meter before,
                     struct disk_meter after)
{
    work->is_known &= before.is_known && after.is_known && after.reads >= before.reads &&
                      after.busy_ns >= before.busy_ns;
    if (!work->is_known || after.reads == before.reads)
        return;
    int64_t busy_ns = (int64_t)(after.busy_ns - before.busy_ns);
    work->reads += after.reads - before.reads;
    work->disk_count++;
    if (busy_ns >= work->most_busy_ns) {
        work->most_busy_ns = busy_ns;
        work->busiest = node;
    }
}

bool disk_meters_read(struct disk_meters *meters, struct runner *runner, struct disk_work *work,
                      struct error *error)
{
    int64_t now_ns = runner_now_ns(runner);
    double busy_ns = 0, present_ns = 0;
    *work = (struct disk_work){.is_known = true};
    for (size_t node = 0; node < runner->topology->node_count; node++) {
        if (!chunk_is_server(runner->topology, node))
            continue;
        if (!census_node(runner, node, error))
            return false;
        struct disk_meter meter = meter_of(census_working(runner, node));
        add_gain(work, node, meters->of_node[node], meter);
        busy_ns += (double)(meter.busy_ns - meters->of_node[node].busy_ns);
        present_ns += (double)(now_ns - meters->read_ns);
        meters->of_node[node] = meter;
    }
    work->utilisation = present_ns > 0 ? busy_ns / present_ns : 0;
    meters->read_ns = now_ns;
    return true;
}
