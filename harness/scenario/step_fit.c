/* Whether a step, which is sound in itself, suits a topology and its protocol. */
#include "harness/scenario/step_table.h"

#include "node/folder/folder.h"

bool step_is_supported(const struct step *step, const struct topology *topology,
                       struct error *error)
{
    return step->own || topology->protocol->steps & STEP_BIT(step->kind) ||
           position_error(step->position, error, "the protocol %s has no step '%s'",
                          topology->core->name, step_name(step->kind));
}

bool field_is_supported(const struct field *field, const struct protocol *protocol)
{
    bool has_folder = protocol->core->has_folder;
    switch (field->scope) {
    case SCOPE_FOLDER:
        return has_folder;
    case SCOPE_CALLS:
        return !has_folder;
    case SCOPE_PARTS:
        return !has_folder && protocol->has_offsets;
    case SCOPE_OFFSETS:
        return protocol->has_offsets;
    default:
        return true;
    }
}

bool step_can_mix(const struct protocol *protocol, enum mix_kind kind)
{
    static const uint64_t steps[MIX_KIND_COUNT] = {
        [MIX_WRITE] = STEP_BIT(STEP_WRITE),   [MIX_PATCH] = STEP_BIT(STEP_WRITE),
        [MIX_APPEND] = STEP_BIT(STEP_APPEND), [MIX_READ] = STEP_BIT(STEP_READ),
        [MIX_DELETE] = STEP_BIT(STEP_DELETE),
    };
    return protocol->steps & steps[kind] && (kind != MIX_PATCH || protocol->has_offsets);
}

static bool keyed_mix_fits(const struct step *step, struct error *error)
{
    bool is_plain = !step->mix.is_random, only_writes = true;
    for (size_t kind = 0; step->mix.mix && kind < MIX_KIND_COUNT; kind++) {
        if (step->mix.mix->weights[kind] == 0 || kind == MIX_WRITE)
            continue;
        only_writes = false;
        is_plain &= kind == MIX_APPEND || kind == MIX_READ || kind == MIX_DELETE;
    }
    if (!is_plain)
        return position_error(step->position, error,
                              "workload with 'size', 'keys' or 'clients' can mix only write, "
                              "append, read and delete");
    return only_writes || step->keys.kind ||
           position_error(step->position, error,
                          "workload needs 'keys', to say which files to append to, read or delete");
}

static bool fits_folder(const struct step *step, const struct topology *topology,
                        struct error *error)
{
    if (step->kind == STEP_SYNC && !topology_has_edge(topology, step->peer, step->node))
        return position_error(step->position, error, "sync: no edge leads from %s to %s",
                              topology->names[step->peer], topology->names[step->node]);
    if (step->kind == STEP_SYNC && (step->only || step->count) &&
        topology_option(topology, "sync") != SYNC_MANUAL)
        return position_error(step->position, error,
                              "sync: 'only' and 'records' need the topology's option sync: manual");
    return step->kind != STEP_WORKLOAD || !step_has_keys(step) || keyed_mix_fits(step, error);
}

/* An empty list needs only some node that does. */
static bool take_calls(const struct step *step, const struct node_list *nodes,
                       const struct topology *topology, struct error *error)
{
    const char *taker = NULL;
    for (size_t node = topology->node_count; node-- > 0;)
        taker = topology_takes_calls(topology, node) ? topology->names[node] : taker;
    if (!taker)
        return position_error(step->position, error, "%s: no node of the topology takes calls",
                              step_title(step));
    ARRAY_EACH (node, nodes) {
        if (!topology_takes_calls(topology, *node))
            return position_error(step->position, error,
                                  "%s: %s takes no calls; name a node that does, such as %s",
                                  step_title(step), topology->names[*node], taker);
    }
    return true;
}

static bool faults_fit(const struct step *step, const struct topology *topology,
                       struct error *error)
{
    static const enum step_kind steps[FAULT_KIND_COUNT] = {
        STEP_PARTITION, STEP_CUT,  STEP_RESET,     STEP_LINK,   STEP_KILL, STEP_STOP,
        STEP_PAUSE,     STEP_WIPE, STEP_RESTORE,   STEP_CLOCK,  STEP_GC,   STEP_DISK,
        STEP_DISK,      STEP_DISK, STEP_POWER_CUT, STEP_CORRUPT};
    for (enum fault_kind kind = 0; kind < FAULT_KIND_COUNT; kind++) {
        if (step->faults.kinds & FAULT_BIT(kind) &&
            !(topology->protocol->steps & STEP_BIT(steps[kind])))
            return position_error(step->position, error,
                                  "nemesis: the protocol %s has no fault '%s'",
                                  topology->core->name, fault_names[kind]);
    }
    return true;
}

static bool fits_calls(const struct step *step, const struct topology *topology,
                       struct error *error)
{
    for (enum mix_kind kind = 0; step->mix.mix && kind < MIX_KIND_COUNT; kind++) {
        if (step->mix.mix->weights[kind] > 0 && !step_can_mix(topology->protocol, kind))
            return position_error(step->position, error,
                                  "workload: the protocol %s has no operation '%s'",
                                  topology->core->name, mix_names[kind]);
    }
    if (MAX(step->operation.text.size, step->expect.text.size) > CALL_MAX_DATA_BYTES)
        return position_error(step->position, error, "%s: a call carries at most %d MiB of text",
                              step_title(step), CALL_MAX_DATA_BYTES >> 20);
    if (step->kind == STEP_NEMESIS)
        return faults_fit(step, topology, error);
    size_t node = step->node;
    if (step_is_operation(step) || step->own)
        return take_calls(step, &(struct node_list){&node, 1, 1}, topology, error);
    return (step->kind != STEP_WORKLOAD && !step->expect.path) ||
           take_calls(step, &step->nodes, topology, error);
}

bool step_fits_topology(const struct step *step, const struct topology *topology,
                        struct error *error)
{
    const struct protocol *protocol = topology->protocol;
    return step_is_supported(step, topology, error) &&
           (protocol->core->has_folder ? fits_folder : fits_calls)(step, topology, error) &&
           (link_choice_fits(&step->links, topology) ||
            position_error(step->position, error,
                           "%s: the topology has no edge between these nodes", step_title(step))) &&
           (!protocol->accepts_step || protocol->accepts_step(step, topology, error));
}
