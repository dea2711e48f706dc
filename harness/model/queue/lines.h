/* What a simulation knows and a marking does not: the order in which workloads wait at a
 * first-come, first-served queue, and which tasks of a true fork-join make up one request. */
#pragma once

#include "harness/model/queue/net.h"

struct waiting_line {
    ARRAY(uint32_t) entries; /* places, or requests */
    size_t head;
};

struct waiting_lines {
    const struct net *net;
    struct waiting_line *lines; /* for each station */
    ARRAY(uint32_t) requests;   /* the tasks that each has left; in a free one, the next free */
    uint32_t free_request;
};

/* As at the first marking. */
struct waiting_lines lines_new(const struct net *net);
void lines_free(struct waiting_lines *lines);
/* Whether lines_fire needs to hear of it. */
bool lines_concern(const struct net *net, const struct net_transition *transition);
/* If this ends a request's last task, gives the place that gains a token; else NO_INDEX. */
uint32_t lines_fire(struct waiting_lines *lines, const struct net_transition *transition);
/* How many of the place's tokens have a server, at a station that keeps order. */
uint32_t lines_serving(const struct waiting_lines *lines, uint32_t place);
