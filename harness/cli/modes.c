#include "harness/cli/modes.h"

#include <string.h>

#include "base/suggest.h"
#include "base/system/file.h"
#include "harness/cluster/docker/docker.h"
#include "harness/cluster/live/live.h"
#include "harness/cluster/sim/sim.h"
#include "harness/scenario/feasible.h"

static struct cluster *open_simulated(const struct topology *topology, uint64_t seed,
                                      const char *directory, struct error *error)
{
    descriptor_raise_limit(); /* each node has its log open */
    struct buffer logs = {0};
    buffer_printf(&logs, "%s/logs", directory);
    struct sim_config config = {
        .topology = topology, .seed = seed, .log_directory = buffer_text(&logs)};
    struct cluster *cluster =
        file_make_directories(config.log_directory, error) ? sim_open(&config, error) : NULL;
    buffer_free(&logs);
    return cluster;
}

static bool vet_live(const struct scenario *scenario, struct error *error)
{
    return feasible_on_real_nodes(&scenario->steps, &scenario->topology, error);
}

static bool vet_simulated(const struct scenario *scenario, struct error *error)
{
    return topology_require_own_nodes(&scenario->topology, "--mode sim", error);
}

static bool vet_docker(const struct scenario *scenario, struct error *error)
{
    return topology_require_local(&scenario->topology, "--mode docker", error) &&
           topology_require_own_nodes(&scenario->topology, "--mode docker", error) &&
           vet_live(scenario, error);
}

static const struct mode modes[MODE_COUNT] = {
    [MODE_LIVE] = {"live", live_open_for_run, vet_live, NULL},
    [MODE_SIM] = {"sim", open_simulated, vet_simulated, NULL},
    [MODE_DOCKER] = {"docker", docker_open, vet_docker, docker_check},
};

const struct mode *mode_at(size_t index)
{
    return index < COUNT_OF(modes) ? &modes[index] : NULL;
}

bool mode_suits(const struct mode *mode, const struct scenario *scenario, struct error *error)
{
    if (!scenario->modes || scenario->modes >> (mode - modes) & 1)
        return mode->can_run(scenario, error);
    struct buffer listed = {0};
    modes_format(&listed, scenario->modes);
    position_error(scenario->modes_at, error, "this scenario is only for --mode %s",
                   buffer_text(&listed));
    buffer_free(&listed);
    return false;
}

bool mode_vet(const struct mode *mode, const struct scenario *scenario, struct error *error)
{
    return mode_suits(mode, scenario, error) && (!mode->is_ready || mode->is_ready(error));
}

const struct mode *mode_find(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (const struct mode *mode = modes; mode < modes + COUNT_OF(modes); mode++) {
        if (strcmp(mode->name, name) == 0)
            return mode;
        suggest_offer(&suggestion, mode->name);
    }
    suggest_refuse(&suggestion, "mode", error);
    return NULL;
}
