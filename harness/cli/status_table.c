#include "harness/cli/status_table.h"

#include <string.h>

#include "base/buffer.h"
#include "base/units.h"

/* A list in which every line is alike is cut short. */
#define LINE_LIMIT 12
#define NAMED_LINK_LIMIT 4

static const char *text_of(const json_t *object, const char *key)
{
    const char *text = json_string_value(json_object_get(object, key));
    return text ? text : "";
}

static double number_of(const json_t *object, const char *key)
{
    return json_number_value(json_object_get(object, key));
}

static int name_width(json_t *nodes)
{
    size_t width = strlen("node");
    const char *name;
    json_t *node;
    json_object_foreach (nodes, name, node)
        width = MAX(width, strlen(name));
    return (int)width;
}

static void print_heading(FILE *stream, json_t *status)
{
    size_t count = json_object_size(json_object_get(status, "nodes"));
    fprintf(stream, "A %s cluster of %zu node%s is up in %s\n", text_of(status, "protocol"), count,
            count == 1 ? "" : "s", text_of(status, "directory"));
    if (*text_of(status, "page"))
        fprintf(stream, "Its live page is at %s\n", text_of(status, "page"));
}

static void print_troubles(FILE *stream, json_t *nodes)
{
    const char *name;
    json_t *node, *problem;
    json_object_foreach (nodes, name, node) {
        if (*text_of(node, "exited"))
            fprintf(stream, "%s exited unasked, with %s\n", name, text_of(node, "exited"));
        if (*text_of(node, "disk") && strcmp(text_of(node, "disk"), "ok") != 0)
            fprintf(stream, "disk of %s: %s\n", name, text_of(node, "disk"));
        if (*text_of(node, "halted"))
            fprintf(stream, "%s is halted: %s\n", name, text_of(node, "halted"));
        size_t i;
        json_array_foreach (json_object_get(node, "problems"), i, problem)
            fprintf(stream, "%s: %s\n", name, json_string_value(problem));
    }
}

static bool has_folders(json_t *status)
{
    json_t *first = json_object_iter_value(json_object_iter(json_object_get(status, "nodes")));
    return json_object_get(first, "folder") != NULL;
}

void status_print_folders(FILE *stream, json_t *status)
{
    if (!has_folders(status)) {
        status_print_table(stream, status);
        return;
    }
    json_t *nodes = json_object_get(status, "nodes"), *node;
    const char *name;
    size_t shown = 0;
    int width = name_width(nodes);
    print_heading(stream, status);
    json_object_foreach (nodes, name, node)
        if (shown++ < LINE_LIMIT)
            fprintf(stream, "  %-*s  %s\n", width, name, text_of(node, "folder"));
    if (shown > LINE_LIMIT)
        fprintf(stream, "  and %zu more\n", shown - LINE_LIMIT);
    print_troubles(stream, nodes);
}

static void print_count(FILE *stream, const json_t *node, const char *key, int width)
{
    if (json_object_get(node, key))
        fprintf(stream, "  %*.0f", width, number_of(node, key));
    else
        fprintf(stream, "  %*s", width, "-");
}

static void print_size(FILE *stream, double size)
{
    static const char *const units[] = {"B", "KiB", "MiB", "GiB", "TiB"};
    size_t unit = 0;
    for (; size >= 1024 && unit + 1 < COUNT_OF(units); unit++)
        size /= 1024;
    fprintf(stream, "  %6.*f %-3s", unit > 0, size, units[unit]);
}

static bool is_cut(const json_t *status, const char *from, const char *to)
{
    size_t i;
    const json_t *fault;
    json_array_foreach (json_object_get(status, "link_faults"), i, fault) {
        if (strcmp(text_of(fault, "from"), from) == 0 && strcmp(text_of(fault, "to"), to) == 0)
            return json_is_true(json_object_get(fault, "cut"));
    }
    return false;
}

/* Counts the links that work, and names the first few that do not. */
static void print_links(FILE *stream, const json_t *status, const char *node, json_t *peers)
{
    const char *name;
    json_t *peer;
    size_t broken = 0;
    struct buffer names = {0};
    json_object_foreach (peers, name, peer) {
        const char *why = is_cut(status, node, name)                         ? "cut"
                          : json_is_true(json_object_get(peer, "connected")) ? NULL
                                                                             : "closed";
        if (why && ++broken <= NAMED_LINK_LIMIT)
            buffer_printf(&names, "%s%s %s", broken == 1 ? " (" : ", ", name, why);
    }
    if (broken > 0)
        buffer_append_text(&names, broken > NAMED_LINK_LIMIT ? ", ...)" : ")");
    if (peers)
        fprintf(stream, "  %zu of %zu%s\n", json_object_size(peers) - broken,
                json_object_size(peers), buffer_text(&names));
    else
        fprintf(stream, "  -\n");
    buffer_free(&names);
}

static void print_link_fault(FILE *stream, const json_t *fault)
{
    struct buffer line = {0};
    buffer_printf(&line, "link from %s to %s: ", text_of(fault, "from"), text_of(fault, "to"));
    if (json_is_true(json_object_get(fault, "cut"))) {
        buffer_append_text(&line, "cut");
    } else {
        buffer_printf(&line, "latency %gms, jitter %gms, loss %g%%, bandwidth ",
                      number_of(fault, "latency_ms"), number_of(fault, "jitter_ms"),
                      100 * number_of(fault, "loss"));
        units_format_bandwidth(&line, (uint64_t)number_of(fault, "bits_per_second"));
    }
    fprintf(stream, "%s\n", buffer_text(&line));
    buffer_free(&line);
}

/* Nodes in different roles count different things, so these get no columns. */
static void print_counters(FILE *stream, json_t *nodes)
{
    const char *name, *key;
    json_t *node, *value;
    json_object_foreach (nodes, name, node) {
        size_t shown = 0;
        json_object_foreach (node, key, value) {
            if (strcmp(key, "state") == 0) /* which follows the counters */
                break;
            if (strcmp(key, "bytes_sent") == 0 || strcmp(key, "bytes_received") == 0)
                continue;
            if (shown++ == 0)
                fprintf(stream, "%-*s ", name_width(nodes), name);
            fprintf(stream, "%s %s %.0f", shown > 1 ? "," : "", key, json_number_value(value));
        }
        if (shown > 0)
            fputc('\n', stream);
    }
}

void status_print_table(FILE *stream, json_t *status)
{
    static const char *const counts[] = {"backlog", "chunks", "tombstones"};
    size_t count_columns = has_folders(status) ? COUNT_OF(counts) : 1;
    json_t *nodes = json_object_get(status, "nodes"), *node;
    const char *name;
    int width = name_width(nodes);
    print_heading(stream, status);
    fprintf(stream, "%-*s  %-7s  %7s", width, "node", "state", "pid");
    for (size_t i = 0; i < count_columns; i++)
        fprintf(stream, "  %10s", counts[i]);
    fprintf(stream, "  %10s  %10s  links\n", "sent", "received");
    json_object_foreach (nodes, name, node) {
        /* What a paused node last said may be long out of date. */
        bool is_running = strcmp(text_of(node, "state"), "running") == 0;
        fprintf(stream, "%-*s  %-7s", width, name,
                *text_of(node, "halted") ? "halted" : text_of(node, "state"));
        print_count(stream, node, "pid", 7);
        for (size_t i = 0; i < count_columns; i++)
            print_count(stream, is_running ? node : NULL, counts[i], 10);
        print_size(stream, number_of(node, "bytes_sent"));
        print_size(stream, number_of(node, "bytes_received"));
        print_links(stream, status, name, json_object_get(node, "peers"));
    }
    if (!has_folders(status)) {
        fputc('\n', stream);
        print_counters(stream, nodes);
    }
    print_troubles(stream, nodes);

    const json_t *faults = json_object_get(status, "link_faults");
    for (size_t i = 0; i < MIN(json_array_size(faults), LINE_LIMIT); i++)
        print_link_fault(stream, json_array_get(faults, i));
    if (json_array_size(faults) > LINE_LIMIT)
        fprintf(stream, "and %zu more links; --json has all\n",
                json_array_size(faults) - LINE_LIMIT);
}
