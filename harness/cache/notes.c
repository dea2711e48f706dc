#include "harness/cache/notes.h"

#include "harness/run/census.h"
#include "proto/message.h"

struct hierarchy cache_hierarchy(const struct history_setup *setup, struct arena *arena)
{
    return hierarchy_of(&(struct core_config){.members = setup->names,
                                              .member_count = setup->node_count,
                                              .member_options = setup->node_options,
                                              .buses = setup->buses,
                                              .bus_count = setup->bus_count},
                        arena);
}

void cache_note(struct runner *runner, size_t node, const Cache__Record *record)
{
    struct buffer packed = {0};
    message_pack(&packed, &record->base);
    history_add(&runner->history, &(struct history_event){.kind = EVENT_OWN,
                                                          .node = node,
                                                          .time_ns = runner_now_ns(runner),
                                                          .own.data = buffer_bytes(&packed)});
    buffer_free(&packed);
}

const Cache__Record *cache_record_of(const struct history_event *event, struct arena *arena)
{
    return event->kind == EVENT_OWN
               ? message_unpack(&cache__record__descriptor, event->own.data, arena)
               : NULL;
}

bool cache_command(struct runner *runner, size_t node, const Cache__Command *command,
                   bool *was_taken, struct error *error)
{
    struct buffer packed = {0};
    message_pack(&packed, &command->base);
    Control__Request request = CONTROL__REQUEST__INIT;
    request.command_case = CONTROL__REQUEST__COMMAND_OWN;
    request.own = message_field(buffer_bytes(&packed));
    const char *refusal = NULL;
    bool ok = census_ask(runner, node, &request, &refusal, error);
    *was_taken = ok && !refusal && census_working(runner, node);
    buffer_free(&packed);
    return ok;
}
