#include "harness/chunk/stripes/plan.h"

#include "harness/chunk/holdings.h"
#include "harness/model/queue/files/yaml_values.h"
#include "harness/scenario/values.h"
#include "node/chunk/party.h"

#define DEFAULT_DURATION_NS (10 * SECOND)
#define LONGEST_DURATION_NS (86400 * SECOND)
#define MOST_READS 1e6 /* the history keeps each */

enum {
    MOST_LOADS = 50,
    WARM_UP_DIVISOR = 10,
};

const struct key stripes_keys[] = {
    KEY("utilisations", SOME_OF(&form_text),
        "the loads, rising: what each disk should have, below 1"),
    KEY("rates", SOME_OF(&form_text), "the loads, rising, in requests a second"),
    KEY("sizes", EITHER(SOME_OF(&form_count), FORM(TABLE, .item = &form_any)),
        "chunks in a stripe: 4, [1, 4] or {1: 3/4, 4: 1/4}; all the disks by default"),
    KEY("duration", SOME_OF(&form_duration), "how long each load is measured; 10s by default"),
    KEY("warm_up", SOME_OF(&form_duration), "arrivals before that; a tenth of it by default"),
    KEY("path", &form_path, "the file that it writes, and then reads"),
    KEY("tolerance", &form_share, "fail if a mean is further than this from the model's"),
    {0},
};

/* The options that it needs, or NULL if they are as they should be. */
static const char *find_unmet_need(const int64_t *options, uint32_t disks)
{
    if (!options[CHUNK_SERVICE_TIME])
        return "an emulated disk: set the option service_time";
    if (options[CHUNK_COPIES] != 1 || options[CHUNK_GROUPS])
        return "each chunk on one disk: set the option copies to 1, with no groups";
    if (disks > 1 && options[CHUNK_LAYOUT] != LAYOUT_STRIPED)
        return "a file's chunks on the servers in turn: set the option layout to striped";
    if (options[CHUNK_SIZE] > SLICE_BYTES)
        return "chunks that a disk reads in one go: set the option chunk_size to 1MiB or less";
    return NULL;
}

static bool read_raid(struct stripes_plan *plan, const struct yaml *keys,
                      const struct history_setup *setup, struct arena *arena, struct error *error)
{
    struct raid *raid = &plan->raid;
    *raid = (struct raid){"sizes", .at = keys->position,
                          .service_time = (double)setup->options[CHUNK_SERVICE_TIME] / SECOND};
    for (size_t node = 0; node < setup->node_count; node++)
        raid->disks += holdings_is_server(setup, node);
    const char *need = find_unmet_need(setup->options, raid->disks);
    if (need)
        return position_error(raid->at, error, STRIPES_NAME " needs %s", need);
    const struct yaml *sizes = yaml_get(keys, "sizes");
    raid->at = sizes ? sizes->position : raid->at;
    if (!yaml_as_raid_stripes(sizes, raid, arena, error) ||
        !raid_add(&(struct network){arena, STRIPES_NAME, .at = raid->at}, raid, error))
        return false;
    for (size_t i = 0; i < raid->stripe_count; i++)
        plan->widest = MAX(plan->widest, raid->stripes[i].size);
    return plan->widest <= MOST_READ_PARTS ||
           position_error(raid->at, error,
                          "a client asks for at most %d chunks at once, so 'sizes' must have no "
                          "stripe of %u",
                          MOST_READ_PARTS, plan->widest);
}

/* The work that a request brings to a disk, on average. */
static double demand_seconds(const struct raid *raid)
{
    double tasks = 0;
    for (size_t i = 0; i < raid->stripe_count; i++)
        tasks += raid->stripes[i].share * raid->stripes[i].size;
    return tasks / raid->disks * raid->service_time;
}

static bool read_level(struct stripes_load *load, const struct yaml *level, bool is_rate,
                       const struct raid *raid, struct error *error)
{
    double value = 0, demand = demand_seconds(raid);
    if (!yaml_as_rate(level, &value, error))
        return false;
    load->rate = is_rate ? value : value / demand;
    load->utilisation = is_rate ? value * demand : value;
    return load->utilisation < 1 ||
           position_error(level->position, error,
                          "the queues would grow without end: the disks are fully used at a "
                          "utilisation of 1, which is %.4g requests a second",
                          1 / demand);
}

/* The key has one time for all the loads, or a list with one for each. */
static bool read_time(const struct yaml *keys, const char *key, size_t index, size_t count,
                      int64_t least_ns, int64_t *time_ns, struct error *error)
{
    const struct yaml *time = yaml_get(keys, key);
    if (!time)
        return true;
    if (time->kind == YAML_LIST && time->count != count)
        return position_error(time->position, error,
                              "'%s' must be one time, or a list with one for each of the %zu loads",
                              key, count);
    time = time->kind == YAML_LIST ? value_item(time, index) : time;
    return yaml_as_duration(time, time_ns, error) &&
           ((*time_ns >= least_ns && *time_ns <= LONGEST_DURATION_NS) ||
            position_error(time->position, error, "'%s' must be %s 1d", key,
                           least_ns ? "from 1ms to" : "at most"));
}

static bool read_loads(struct stripes_plan *plan, const struct yaml *keys, struct arena *arena,
                       struct error *error)
{
    const struct yaml *rates = yaml_get(keys, "rates"), *shares = yaml_get(keys, "utilisations");
    if (!rates == !shares)
        return position_error(keys->position, error,
                              STRIPES_NAME " needs either 'utilisations' or 'rates'");
    const struct yaml *levels = rates ? rates : shares;
    size_t count = value_item_count(levels);
    if (count < 1 || count > MOST_LOADS)
        return position_error(levels->position, error, "give from 1 to %d loads", MOST_LOADS);
    double reads = 0;
    for (size_t i = 0; i < count; i++) {
        const struct yaml *level = value_item(levels, i);
        struct stripes_load load = {.duration_ns = DEFAULT_DURATION_NS};
        if (!read_level(&load, level, rates != NULL, &plan->raid, error) ||
            !read_time(keys, "duration", i, count, MILLISECOND, &load.duration_ns, error))
            return false;
        if (i > 0 && load.rate <= plan->loads.items[i - 1].rate)
            return position_error(level->position, error, "each load must be above the last");
        load.warm_up_ns = load.duration_ns / WARM_UP_DIVISOR;
        if (!read_time(keys, "warm_up", i, count, 0, &load.warm_up_ns, error))
            return false;
        reads += load.rate * (double)(load.warm_up_ns + load.duration_ns) / SECOND;
        *ARRAY_ADD(&arena->allocator, &plan->loads) = load;
    }
    return reads <= MOST_READS ||
           position_error(keys->position, error,
                          "that is about %.0f reads, and the most is %.0f; shorten the duration",
                          reads, MOST_READS);
}

bool stripes_plan_read(struct stripes_plan *plan, const struct yaml *keys,
                       const struct history_setup *setup, struct arena *arena, struct error *error)
{
    *plan = (struct stripes_plan){.path = STRIPES_NAME};
    const struct yaml *path = yaml_get(keys, "path"), *tolerance = yaml_get(keys, "tolerance");
    if (!read_raid(plan, keys, setup, arena, error) || !read_loads(plan, keys, arena, error) ||
        !yaml_as_text(path, &plan->path, error) ||
        !yaml_as_share(tolerance, &plan->tolerance, error))
        return false;
    if (path && (path->size == 0 || path->size > MAX_PATH_BYTES))
        return position_error(path->position, error, "a path has from 1 to %d bytes",
                              MAX_PATH_BYTES);
    return !tolerance || plan->tolerance > 0 ||
           position_error(tolerance->position, error, "the tolerance must be above 0");
}
