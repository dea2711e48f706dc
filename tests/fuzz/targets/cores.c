/* Messages and commands into one core, in any role of any play, with `work` between them. */
#include <string.h>

#include "harness/cluster/sim/sim.h"
#include "proto/cache.pb-c.h"
#include "proto/chunk.pb-c.h"
#include "proto/folder.pb-c.h"
#include "proto/message.h"
#include "tests/fuzz/cue_mutation.h"
#include "tests/fuzz/cues.h"
#include "tests/fuzz/host.h"
#include "tests/fuzz/plays.h"
#include "tests/fuzz/preview_seed.h"

#define DAY (86400 * SECOND)

enum {
    LAST_TIMERS = 3,             /* so many go off after the last cue */
    MOST_CONTENT_BYTES = 200000, /* a call with a seed can ask for any amount of honest work */
};

static bool obey(struct host *host, struct bytes packed)
{
    struct arena arena;
    arena_init(&arena, NULL);
    const Control__Request *request = message_unpack(&control__request__descriptor, packed, &arena);
    const Control__Call *call =
        request && request->command_case == CONTROL__REQUEST__COMMAND_CALL ? request->call : NULL;
    bool is_taken = request && !(call && call->seed && call->size > MOST_CONTENT_BYTES) &&
                    host_command(host, request);
    arena_clear(&arena);
    return is_taken;
}

static void operate(struct host *host, const struct cue *cue, struct arena *arena)
{
    struct operation operation;
    if (host->type->has_folder && cue_to_operation(cue, &operation, arena))
        operation_apply(&operation, host->cluster->volume(host->cluster, 0), arena);
}

/* False if the core refused it. */
static bool give(struct host *host, const struct cue *cue, struct arena *arena)
{
    static const enum node_action losses[] = {ACTION_STOP, ACTION_STOP, ACTION_STOP,
                                              ACTION_WIPE_DATABASE};
    size_t peer = cue->peer % host->config.peer_count;
    if (cue->delay_us)
        host_wait(host, cue->delay_us * MICROSECOND);
    if (cue->kind == CUE_WORK)
        host_work(host);
    else if (cue->kind == CUE_CONNECT || cue->kind == CUE_DISCONNECT)
        host_connect(host, peer, cue->kind == CUE_CONNECT);
    else if (cue->kind == CUE_FILE)
        operate(host, cue, arena);
    else if (cue->kind == CUE_RESTART)
        host_restart(host, losses[cue->peer % COUNT_OF(losses)]);
    else if (cue->kind == CUE_STALL)
        host->peers[peer].is_stalled = !host->peers[peer].is_stalled;
    else if (cue->kind == CUE_CLOCK)
        host->clock_offset_ns = (int8_t)cue->peer * DAY;
    else
        return cue->kind == CUE_MESSAGE ? host_receive(host, peer, cue->body)
                                        : obey(host, cue->body);
    return true;
}

static void let_timers_go_off(struct host *host)
{
    host_rest(host);
    for (int i = 0; i < LAST_TIMERS; i++) {
        int64_t wait_ns = host->wake_ns - host->env.now_ns(&host->env);
        if (wait_ns > 400 * DAY)
            return;
        host_wait(host, wait_ns);
        host_rest(host);
    }
}

/* Whatever a peer has said, each name is one name, and no mode goes beyond permissions. */
static void check_tree(struct host *host, enum volume_area area, struct arena *arena)
{
    struct listing listing = {0};
    listing_read(host->cluster->volume(host->cluster, 0), (struct volume_path){area, ""}, arena,
                 &listing, NULL);
    ARRAY_EACH (item, &listing) {
        const char *path = arena_printf(arena, "/%s/", item->path);
        if (strstr(path, "/../") || strstr(path, "/./") || strstr(path, "//") ||
            item->entry.mode > 0777)
            fail_msg("the core made %s, with the mode %o", item->path, item->entry.mode);
    }
}

static bool run(const char *protocol, const ProtobufCMessageDescriptor *message_type,
                struct bytes input, struct arena *arena)
{
    struct cues cues = cues_decode(input, arena);
    const struct scenario *play = play_find(protocol, cues.play);
    if (!play || cues.node >= play->topology.node_count)
        return false;
    struct host host;
    host_open(&host, &play->topology, cues.node, message_type, arena);
    bool is_taken = true;
    ARRAY_EACH (cue, &cues)
        is_taken &= give(&host, cue, arena);
    let_timers_go_off(&host);
    if (host.type->has_folder) {
        check_tree(&host, VOLUME_FOLDER, arena);
        check_tree(&host, VOLUME_CONFLICTS, arena);
    }
    host_close(&host);
    return is_taken;
}

static void sow(const char *protocol, struct seeds *seeds)
{
    plays_record(protocol, seeds);
    if (strcmp(protocol, "folder") == 0)
        preview_seed_add(seeds);
}

#define CORE_TARGET(name, own_commands)                                                            \
    static bool run_##name(struct bytes input, struct scratch *scratch)                            \
    {                                                                                              \
        return run(#name, &name##__frame__descriptor, input, &scratch->arena);                     \
    }                                                                                              \
    static void sow_##name(struct seeds *seeds)                                                    \
    {                                                                                              \
        sow(#name, seeds);                                                                         \
    }                                                                                              \
    static void mutate_##name(struct buffer *input, struct mutation *mutation)                     \
    {                                                                                              \
        cues_mutate(input, (struct message_types){&name##__frame__descriptor},                     \
                    (struct message_types){&control__request__descriptor, own_commands},           \
                    mutation);                                                                     \
    }                                                                                              \
    const struct fuzz_target name##_target = {#name, run_##name, sow_##name, mutate_##name}

CORE_TARGET(folder, NULL);
CORE_TARGET(chunk, NULL);
CORE_TARGET(cache, &cache__command__descriptor);
