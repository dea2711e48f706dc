/* How the nodes' folders differ at the end. Nodes that have the same share a row. */
#include <string.h>

#include "base/system/clock.h"
#include "harness/check/difference.h"
#include "harness/check/finding.h"
#include "harness/report/html/sheet.h"

enum {
    MOST_PATHS = 30,
    MOST_GROUPS = 8,
    MOST_NAMED_NODES = 12,
};

static const struct file_entry *entry_on(const struct capture *final, size_t node, const char *path)
{
    static const struct file_entry absent;
    const struct file_entry *entry = listing_find(&final->nodes[node].folder, path);
    return entry ? entry : &absent;
}

static void put_time(struct buffer *to, int64_t time_ns)
{
    struct timespec time = clock_to_timespec(time_ns);
    struct tm parts;
    char text[32];
    strftime(text, sizeof text, "%F %T", gmtime_r(&time.tv_sec, &parts));
    html_printf(to, "%s.%09ld", text, time.tv_nsec);
}

static bool has_one_way_edge(const struct topology *topology)
{
    size_t count = topology->node_count;
    for (size_t i = 0; i < count * count; i++) {
        if (topology->edges[i] && !topology_has_edge(topology, i % count, i / count))
            return true;
    }
    return false;
}

/* Names the nodes that have what `first` has, and marks them as told. */
static void put_group(const struct sheet *sheet, const struct capture *final, const char *path,
                      size_t first, bool *is_told)
{
    const struct file_entry *entry = entry_on(final, first, path);
    size_t members = 0;
    for (size_t node = first; node < final->node_count; node++) {
        if (is_told[node] || entries_differ(entry, entry_on(final, node, path)))
            continue;
        is_told[node] = true;
        if (++members <= MOST_NAMED_NODES)
            html_printf(sheet->to, "%s%s", members > 1 ? ", " : "",
                        sheet->run->topology.names[node]);
    }
    if (members > MOST_NAMED_NODES)
        html_printf(sheet->to, " and %zu more", members - MOST_NAMED_NODES);
    html_printf(sheet->to, "<td>%s<td class=n>", show_entry(sheet->arena, entry));
    if (entry->mode)
        html_printf(sheet->to, "%03o", entry->mode);
    html_printf(sheet->to, "<td class=n>");
    if (entry->mtime_ns)
        put_time(sheet->to, entry->mtime_ns);
}

static void put_path(const struct sheet *sheet, const struct capture *final, const char *path)
{
    bool is_told[TOPOLOGY_MAX_NODES] = {0};
    size_t groups = 0;
    for (size_t node = 0; node < final->node_count && groups <= MOST_GROUPS; node++) {
        if (is_told[node])
            continue;
        html_printf(sheet->to, "<tr><td><code>%s</code><td>",
                    groups == 0 ? show_path(sheet->arena, path) : "");
        if (groups++ < MOST_GROUPS)
            put_group(sheet, final, path, node, is_told);
        else
            html_printf(sheet->to, "others<td>something else again<td><td>");
    }
}

void put_differences(const struct sheet *sheet, const char *const *paths, size_t count)
{
    const struct capture *final = history_last_capture(sheet->run->history, CAPTURE_FINAL);
    if (!final)
        return;
    const char *shown[MOST_PATHS];
    size_t shown_count = 0;
    for (; shown_count < MIN(count, MOST_PATHS); shown_count++)
        shown[shown_count] = paths[shown_count];
    bool differ = false, has_more = false;
    for (size_t node = 1; node < final->node_count && !has_more; node++) {
        struct difference walk = {.one = &final->nodes[0].folder,
                                  .other = &final->nodes[node].folder};
        while (!has_more && difference_next(&walk)) {
            size_t same = 0;
            while (same < shown_count && strcmp(shown[same], walk.path) != 0)
                same++;
            differ = true;
            has_more = same == MOST_PATHS;
            if (same == shown_count && !has_more)
                shown[shown_count++] = walk.path;
        }
    }
    html_printf(sheet->to, "<div id=differences><h3>The nodes at the end</h3><p>%s</p>\n",
                has_more ? "Their folders differ, at these paths and more."
                : differ ? "Their folders differ."
                         : "Their folders are all equal.");
    if (differ && has_one_way_edge(&sheet->run->topology))
        html_printf(sheet->to, "<p class=note>Some edges are one-way, so a node downstream may "
                               "rightly have more.</p>\n");
    if (shown_count > 0) {
        html_table_begin(sheet->to, "Path|On|There is|>Mode|>Modified (UTC)");
        for (size_t i = 0; i < shown_count; i++)
            put_path(sheet, final, shown[i]);
        html_table_end(sheet->to);
    }
    html_printf(sheet->to, "</div>\n");
}
