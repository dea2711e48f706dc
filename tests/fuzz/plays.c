#include "tests/fuzz/plays.h"

#include <string.h>
#include <unistd.h>

#include "harness/cluster/sim/sim.h"
#include "harness/run/run.h"
#include "proto/message.h"
#include "tests/fuzz/cues.h"

enum {
    MOST_PLAYS = 8, /* of a protocol */
    MOST_NODES = 16,
};

const struct scenario *play_find(const char *protocol, unsigned number)
{
    static struct arena arena;
    static struct scenario plays[MOST_PLAYS];
    static const char *loaded;
    if (!loaded || strcmp(loaded, protocol) != 0) {
        arena_clear(&arena);
        arena_init(&arena, NULL);
        memset(plays, 0, sizeof plays);
        loaded = protocol;
        for (unsigned i = 0; i < MOST_PLAYS; i++) {
            struct error error;
            char *path =
                arena_printf(&arena, SOURCE_DIR "/tests/fuzz/plays/%s-%u.yaml", protocol, i);
            assert_ok(access(path, F_OK) != 0 ||
                          scenario_load(&plays[i], path, NULL, &arena, &error),
                      &error);
        }
    }
    return number < MOST_PLAYS && plays[number].name ? &plays[number] : NULL;
}

struct random play_random(size_t node, uint64_t starts)
{
    return random_seeded(node, starts);
}

/* A core that notes what it is given, and passes it on to the real one. */
struct listener {
    struct core *core;
    struct env *env;
    struct random random;
    uint64_t starts;
    int64_t noted_us;
    struct cues cues;
};

/* A core's `open` has no context to bring this. */
static struct recording {
    const struct core_type *type;
    struct cluster *cluster;
    struct arena *arena;
    struct listener nodes[MOST_NODES];
} recording;

static void note(struct listener *node, struct cue cue)
{
    struct allocator *allocator = &recording.arena->allocator;
    int64_t now_us = recording.cluster->now_ns(recording.cluster) / MICROSECOND;
    cue.delay_us = (uint32_t)(now_us - node->noted_us);
    node->noted_us = now_us;
    cue.body.data = memory_copy(allocator, cue.body.data, cue.body.size);
    *ARRAY_ADD(allocator, &node->cues) = cue;
}

static struct listener *listener_of(const void *core_or_env)
{
    struct listener *node = recording.nodes;
    while (node->core != core_or_env && node->env != core_or_env)
        node++;
    return node;
}

static uint64_t draw(struct env *env)
{
    return random_next(&listener_of(env)->random);
}

static struct core *on_open(struct env *env, const struct core_config *config, struct error *error)
{
    struct listener *node = &recording.nodes[config->member];
    if (node->starts > 0)
        note(node, (struct cue){CUE_RESTART});
    node->random = play_random(config->member, node->starts++);
    node->env = env;
    env->random = draw;
    return node->core = recording.type->open(env, config, error);
}

static void on_close(struct core *core)
{
    listener_of(core)->core = NULL;
    recording.type->close(core);
}

static void on_connected(struct core *core, size_t peer)
{
    note(listener_of(core), (struct cue){CUE_CONNECT, (uint8_t)peer});
    recording.type->connected(core, peer);
}

static void on_disconnected(struct core *core, size_t peer)
{
    note(listener_of(core), (struct cue){CUE_DISCONNECT, (uint8_t)peer});
    recording.type->disconnected(core, peer);
}

static bool on_receive(struct core *core, size_t peer, struct bytes message, struct error *error)
{
    note(listener_of(core), (struct cue){CUE_MESSAGE, (uint8_t)peer, .body = message});
    return recording.type->receive(core, peer, message, error);
}

static bool on_command(struct core *core, const Control__Request *request, struct error *error)
{
    struct buffer packed = {.allocator = &recording.arena->allocator};
    message_pack(&packed, &request->base);
    if (request->command_case != CONTROL__REQUEST__COMMAND_STATUS)
        note(listener_of(core), (struct cue){CUE_COMMAND, .body = buffer_bytes(&packed)});
    return recording.type->command(core, request, error);
}

static bool on_work(struct core *core, int64_t *wake_ns, struct error *error)
{
    note(listener_of(core), (struct cue){CUE_WORK});
    return recording.type->work(core, wake_ns, error);
}

static void on_step(void *context, const struct step *step)
{
    if (step && step_is_operation(step) && recording.type->has_folder)
        note(&recording.nodes[step->node], cue_of_operation(&step->operation, recording.arena));
}

static void on_step_end(void *context, const struct step *step, int64_t took_ns, const char *why)
{
    assert_string_equal(why ? why : "", "");
}

static void record(const struct scenario *play, struct arena *arena)
{
    struct core_type spy = *play->topology.core;
    spy.open = on_open;
    spy.close = on_close;
    spy.connected = on_connected;
    spy.disconnected = on_disconnected;
    spy.receive = on_receive;
    spy.command = on_command;
    spy.work = on_work;
    struct topology topology = play->topology;
    topology.core = &spy;
    assert_true(topology.node_count <= MOST_NODES);

    struct error error;
    struct cluster *cluster = sim_open(&(struct sim_config){.topology = &topology}, &error);
    assert_ok(cluster, &error);
    recording = (struct recording){play->topology.core, cluster, arena};
    struct run run;
    struct run_settings settings = {
        .terse = true, .step_began = on_step, .step_ended = on_step_end};
    assert_ok(run_scenario(&run, play, cluster, &settings, &error), &error);
    run_free(&run);
    cluster->close(cluster);
}

void plays_record(const char *protocol, struct seeds *seeds)
{
    struct arena *arena = &seeds->scratch->arena;
    for (uint8_t number = 0; play_find(protocol, number); number++) {
        const struct scenario *play = play_find(protocol, number);
        record(play, arena);
        for (size_t node = 0; node < play->topology.node_count; node++) {
            struct buffer seed = {.allocator = &arena->allocator};
            struct cues *cues = &recording.nodes[node].cues;
            cues->play = number;
            cues->node = (uint8_t)node;
            cues_encode(&seed, cues);
            seeds_add(seeds, buffer_bytes(&seed));
        }
    }
}
