#include "harness/monitor/metrics.h"

#include <math.h>
#include <string.h>

#include "base/text.h"

struct exposition {
    struct buffer *to;
    const struct watch *watch;
    const char *family;
};

static void begin_family(struct exposition *out, const char *name, const char *help)
{
    size_t length = strlen(name);
    bool is_counter = length > 6 && strcmp(name + length - 6, "_total") == 0;
    out->family = name;
    buffer_printf(out->to, "# HELP replibed_%s %s\n# TYPE replibed_%s %s\n", name, help, name,
                  is_counter ? "counter" : "gauge");
}

static void put_label(struct buffer *to, const char *name, const char *value)
{
    struct buffer printable = {0};
    text_make_printable(&printable, bytes_of_text(value));
    buffer_printf(to, "%s=\"", name);
    for (size_t i = 0; i < printable.size; i++) {
        if (printable.data[i] == '\\' || printable.data[i] == '"')
            buffer_append_text(to, "\\");
        buffer_append(to, &printable.data[i], 1);
    }
    buffer_append_text(to, "\"");
    buffer_free(&printable);
}

/* A sample for a node, with one more label unless `label` is NULL. What is unknown is left out. */
static void put(const struct exposition *out, size_t node, const char *label, const char *text,
                double value)
{
    if (isnan(value))
        return;
    buffer_printf(out->to, "replibed_%s{", out->family);
    put_label(out->to, "node", out->watch->topology->names[node]);
    if (label) {
        buffer_append_text(out->to, ",");
        put_label(out->to, label, text);
    }
    buffer_printf(out->to, "} %.15g\n", value);
}

static void put_up(const struct exposition *out, size_t node, const Control__Status *status)
{
    put(out, node, NULL, NULL, status && !*status->halted);
}

static void put_state(const struct exposition *out, size_t node, const Control__Status *status)
{
    (void)status;
    enum condition actual = watch_condition(out->watch, node);
    for (enum condition condition = 0; condition < CONDITION_COUNT; condition++)
        put(out, node, "state", condition_names[condition], condition == actual);
}

static void put_backlog(const struct exposition *out, size_t node, const Control__Status *status)
{
    put(out, node, NULL, NULL, status && !*status->halted ? (double)status->backlog : NAN);
}

/* Two samples may not have the same labels. */
static void put_problems(const struct exposition *out, size_t node, const Control__Status *status)
{
    if (status && *status->halted)
        put(out, node, "problem", status->halted, 1);
    for (size_t i = 0; status && i < status->n_problems; i++) {
        size_t first = 0;
        while (strcmp(status->problems[first], status->problems[i]) != 0)
            first++;
        if (first == i)
            put(out, node, "problem", status->problems[i], 1);
    }
}

static const struct {
    const char *name, *help;
    void (*put)(const struct exposition *out, size_t node, const Control__Status *status);
} node_families[] = {
    {"node_up", "Whether the node answers and is not halted.", put_up},
    {"node_state", "1 for the state that the node is in.", put_state},
    {"node_backlog", "Changes that the node has yet to record, fetch or install.", put_backlog},
    {"node_problem_info", "1 for each of the first few things that the node cannot do.",
     put_problems},
};

enum link_figure {
    LINK_CONNECTED,
    LINK_SENT,
    LINK_RECEIVED,
    LINK_CUT, /* from here on, only the cluster's owner knows them */
    LINK_LATENCY,
    LINK_BANDWIDTH,
    LINK_LOSS,
    LINK_FIGURE_COUNT,
};

static const struct {
    const char *name, *help;
} link_families[LINK_FIGURE_COUNT] = {
    {"link_connected", "Whether the node has a connection to the peer."},
    {"link_sent_bytes_total", "Bytes sent to the peer since the node started, TLS included."},
    {"link_received_bytes_total", "Bytes received from the peer since the node started."},
    {"link_cut", "Whether a fault stops the bytes from the node to the peer."},
    {"link_latency_seconds", "The mean delay that is set from the node to the peer."},
    {"link_limit_bytes_per_second", "The bandwidth that is set, or 0 for no limit."},
    {"link_loss_ratio", "The share of segments that is set to be lost."},
};

static void put_link_figure(const struct exposition *out, size_t node, enum link_figure figure)
{
    const struct topology *topology = out->watch->topology;
    const Control__Status *status = watch_status(out->watch, node);
    for (size_t i = 0; figure < LINK_CUT && status && i < status->n_links; i++) {
        const Control__Link *link = status->links[i];
        double values[] = {link->connected, (double)link->bytes_sent, (double)link->bytes_received};
        put(out, node, "peer", link->peer, values[figure]);
    }
    for (size_t peer = 0; figure >= LINK_CUT && peer < topology->node_count; peer++) {
        const struct link_shape *shape = &out->watch->links[node * topology->node_count + peer];
        double values[] = {shape->cut, (double)shape->latency_ns / SECOND,
                           (double)shape->bits_per_second / 8, shape->loss};
        if (topology_adjacent(topology, node, peer))
            put(out, node, "peer", topology->names[peer], values[figure - LINK_CUT]);
    }
}

/* Each of a protocol's own counters is a family, begun at the first node that has it. */
static void put_counters(struct exposition *out, size_t first)
{
    const Control__Status *status = watch_status(out->watch, first);
    for (size_t i = 0; status && i < status->n_counters; i++) {
        const char *name = status->counters[i]->name;
        size_t node = 0;
        while (node < first && isnan(status_counter(watch_status(out->watch, node), name)))
            node++;
        if (node < first || name[strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_")])
            continue;
        struct buffer family = {0};
        buffer_printf(&family, "node_%s", name);
        begin_family(out, buffer_text(&family), "The node's figure of this name in result.json.");
        for (; node < out->watch->topology->node_count; node++)
            put(out, node, NULL, NULL, status_counter(watch_status(out->watch, node), name));
        buffer_free(&family);
    }
}

void metrics_write(struct buffer *to, const struct watch *watch)
{
    size_t count = watch->topology->node_count;
    struct exposition out = {.to = to, .watch = watch};
    begin_family(&out, "cluster_info", "Always 1; the labels say what runs.");
    buffer_printf(to, "replibed_cluster_info{protocol=\"%s\",version=\"%s\"} 1\n",
                  watch->topology->core->name, REPLIBED_VERSION);
    for (size_t i = 0; i < COUNT_OF(node_families); i++) {
        begin_family(&out, node_families[i].name, node_families[i].help);
        for (size_t node = 0; node < count; node++)
            node_families[i].put(&out, node, watch_status(watch, node));
    }
    for (size_t node = 0; node < count; node++)
        put_counters(&out, node);
    for (enum link_figure figure = 0; figure < (watch->links ? LINK_FIGURE_COUNT : LINK_CUT);
         figure++) {
        begin_family(&out, link_families[figure].name, link_families[figure].help);
        for (size_t node = 0; node < count; node++)
            put_link_figure(&out, node, figure);
    }
}
