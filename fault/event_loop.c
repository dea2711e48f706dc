#include "fault/event_loop.h"

#include <errno.h>

struct event_base *event_loop_new(struct error *error)
{
    struct event_base *loop = NULL;
    struct event_config *config = event_config_new();
    if (config) {
        event_config_set_flag(config, EVENT_BASE_FLAG_PRECISE_TIMER |
                                          EVENT_BASE_FLAG_NO_CACHE_TIME |
                                          EVENT_BASE_FLAG_IGNORE_ENV);
        loop = event_base_new_with_config(config);
        event_config_free(config);
    }
    if (!loop)
        error_errno(error, errno, "make an event loop");
    return loop;
}

struct event *event_loop_watch(struct event_base *loop, int fd, event_callback_fn callback,
                               void *context, struct error *error)
{
    struct event *event = event_new(loop, fd, EV_READ | EV_PERSIST, callback, context);
    if (event && event_add(event, NULL) == 0)
        return event;
    error_errno(error, errno, "watch a descriptor");
    event_loop_forget(&event);
    return NULL;
}

void event_loop_forget(struct event **event)
{
    if (*event)
        event_free(*event);
    *event = NULL;
}
