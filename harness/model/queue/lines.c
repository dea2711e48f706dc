#include "harness/model/queue/lines.h"

#include <string.h>

static bool place_keeps_order(const struct net *net, uint32_t place)
{
    return net->stations.items[net->places.items[place].station].keeps_order;
}

static struct waiting_line *line_of(const struct waiting_lines *lines, uint32_t place)
{
    return &lines->lines[lines->net->places.items[place].station];
}

static void join_line(struct waiting_line *line, uint32_t entry, uint32_t copies)
{
    size_t length = line->entries.count - line->head;
    if (line->head > length) {
        memmove(line->entries.items, line->entries.items + line->head, length * sizeof entry);
        line->entries.count = length;
        line->head = 0;
    }
    while (copies-- > 0)
        *ARRAY_ADD(NULL, &line->entries) = entry;
}

/* Service is exponential, so it does not matter which of a place's tokens in service leaves. */
static void leave_line(struct waiting_line *line, uint32_t place)
{
    uint32_t *front = &line->entries.items[line->head++], *found = front;
    while (*found != place)
        found++;
    *found = *front;
}

struct waiting_lines lines_new(const struct net *net)
{
    struct waiting_lines lines = {net, memory_new(NULL, net->stations.count * sizeof *lines.lines),
                                  .free_request = NO_INDEX};
    for (uint32_t i = 0; i < net->places.count; i++) {
        if (place_keeps_order(net, i))
            join_line(line_of(&lines, i), i, net->places.items[i].tokens);
    }
    return lines;
}

void lines_free(struct waiting_lines *lines)
{
    for (size_t i = 0; i < lines->net->stations.count; i++)
        ARRAY_FREE(NULL, &lines->lines[i].entries);
    memory_free(NULL, lines->lines);
    ARRAY_FREE(NULL, &lines->requests);
}

bool lines_concern(const struct net *net, const struct net_transition *transition)
{
    const struct net_bag *bags[] = {&transition->inputs, &transition->outputs};
    for (size_t i = 0; i < COUNT_OF(bags); i++) {
        ARRAY_EACH (arc, bags[i]) {
            if (place_keeps_order(net, arc->place) || net_holds_tasks(net, arc->place))
                return true;
        }
    }
    return false;
}

static uint32_t open_request(struct waiting_lines *lines)
{
    uint32_t request = lines->free_request;
    if (request == NO_INDEX) {
        *ARRAY_ADD(NULL, &lines->requests) = 0;
        return (uint32_t)lines->requests.count - 1;
    }
    lines->free_request = lines->requests.items[request];
    lines->requests.items[request] = 0;
    return request;
}

static uint32_t end_task(struct waiting_lines *lines, uint32_t disk)
{
    struct waiting_line *line = line_of(lines, disk);
    uint32_t request = line->entries.items[line->head++];
    if (--lines->requests.items[request] > 0)
        return NO_INDEX;
    lines->requests.items[request] = lines->free_request;
    lines->free_request = request;
    return lines->net->blocks.items[lines->net->places.items[disk].block].finished;
}

uint32_t lines_fire(struct waiting_lines *lines, const struct net_transition *transition)
{
    uint32_t finished = NO_INDEX, request = NO_INDEX;
    ARRAY_EACH (arc, &transition->inputs) {
        if (net_holds_tasks(lines->net, arc->place))
            finished = end_task(lines, arc->place);
        else if (place_keeps_order(lines->net, arc->place))
            leave_line(line_of(lines, arc->place), arc->place);
    }
    ARRAY_EACH (arc, &transition->outputs) {
        if (net_holds_tasks(lines->net, arc->place)) {
            request = request == NO_INDEX ? open_request(lines) : request;
            lines->requests.items[request]++;
            join_line(line_of(lines, arc->place), request, 1);
        } else if (place_keeps_order(lines->net, arc->place)) {
            join_line(line_of(lines, arc->place), arc->place, arc->weight);
        }
    }
    return finished;
}

uint32_t lines_serving(const struct waiting_lines *lines, uint32_t place)
{
    const struct net *net = lines->net;
    const struct waiting_line *line = line_of(lines, place);
    size_t servers = net->stations.items[net->places.items[place].station].servers;
    uint32_t count = 0;
    for (size_t i = line->head; i < MIN(line->entries.count, line->head + servers); i++)
        count += line->entries.items[i] == place;
    return count;
}
