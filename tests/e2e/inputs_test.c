/* What users hand the programs: files however they were saved, input past a limit, and paths that
 * lead to what is not a run's. */
#include <iconv.h>
#include <stdio.h>

#include "base/units.h"
#include "base/yaml/write.h"
#include "harness/cache/actor/trace.h"
#include "harness/history/history_file.h"
#include "harness/linearize/jepsen/jepsen.h"
#include "harness/model/queue/files/load.h"
#include "harness/model/queue/output/output.h"
#include "harness/scenario/scenario.h"
#include "node/daemon/config.h"
#include "tests/support/queue_models.h"
#include "tests/support/shell.h"

/* Every format is read from a file of this name, which one of them must have. */
#define FILE_NAME "history.jsonl"

/* Appends all that it has understood of the file. */
typedef bool format_reader(struct scratch *scratch, const char *path, struct buffer *to,
                           struct error *error);

static bool read_scenario(struct scratch *scratch, const char *path, struct buffer *to,
                          struct error *error)
{
    struct scenario scenario;
    if (!scenario_load(&scenario, path, NULL, &scratch->arena, error))
        return false;
    scenario_write(to, &scenario);
    return true;
}

static bool read_topology(struct scratch *scratch, const char *path, struct buffer *to,
                          struct error *error)
{
    struct topology topology;
    if (!topology_load(&topology, path, NULL, &scratch->arena, error))
        return false;
    yaml_write(to, topology_to_yaml(&topology, &scratch->arena));
    return true;
}

static bool read_config(struct scratch *scratch, const char *path, struct buffer *to,
                        struct error *error)
{
    struct node_config config;
    if (!node_config_load(path, &scratch->arena, &config, error))
        return false;
    buffer_printf(to, "%s %s %s ", config.core.name, config.directory, config.tls.key);
    units_format_duration(to, config.timeout_ns);
    return true;
}

static bool read_trace(struct scratch *scratch, const char *path, struct buffer *to,
                       struct error *error)
{
    struct trace_format format = {.path = path, .key_column = "key"};
    struct trace_reader reader;
    if (!trace_open(&reader, &format, &scratch->arena, error))
        return false;
    for (struct binding row; trace_next(&reader, &row, error);)
        buffer_printf(to, "<%.*s>", (int)row.keys[0].size, row.keys[0].data);
    return !reader.has_failed;
}

static bool read_jepsen(struct scratch *scratch, const char *path, struct buffer *to,
                        struct error *error)
{
    struct jepsen_history history;
    if (!jepsen_load(&history, path, (struct jepsen_reading){0}, &scratch->arena, error))
        return false;
    for (size_t i = 0; i < history.count; i++)
        register_model.show_operation(to, &history.operations[i]);
    return true;
}

static bool read_history(struct scratch *scratch, const char *path, struct buffer *to,
                         struct error *error)
{
    struct history history;
    if (!history_load(&history, scratch->root, error))
        return false;
    ARRAY_EACH (event, &history.events)
        buffer_printf(to, "<%s>", event->text);
    history_free(&history);
    return true;
}

static bool read_model(struct scratch *scratch, const char *path, struct buffer *to,
                       struct error *error)
{
    const struct net *net = net_load_file(&scratch->arena, path, error);
    if (net)
        pnml_write(to, net);
    return net != NULL;
}

static const struct format {
    format_reader *read;
    const char *sample, *understood; /* the last is part of what the reader gives */
} formats[] = {
    {read_scenario,
     "name: s\ntopology: {nodes: 2}\nsteps:\n- write:\n    node: n1\n    path: é😀\n"
     "    text: |\n      one\n      two\n- write: {node: n1, path: f, size: 4 KB}\n",
     "one\\ntwo\\n"},
    {read_topology, "nodes: [a, b]\nlink:\n  latency: 1.5\u00a0s\n  bandwidth: 10mbit\n", "1500ms"},
    {read_config,
     "name: a\ndirectory: é😀\ntls: {authority: a, certificate: c, key: k}\ntimeout: 20 ms\n",
     "20ms"},
    {read_trace, "A title\nop;KEY\n28;\"é😀\"\n\n2a;7\n", "<é😀><7>"},
    {read_jepsen, "0 :invoke :write 37\n0 :ok :write 37\n", "37"},
    {read_jepsen,
     "{:process 0, :type :invoke, :f :write, :value 37}\n"
     "{:process 0, :type :ok, :f :write, :value 37}\n",
     "37"},
    {read_history,
     "{\"format\":1,\"protocol\":\"folder\",\"nodes\":[{\"name\":\"a\"}],\"edges\":{\"a\":[]}}\n"
     "{\"event\":\"expect\",\"ok\":true,\"text\":\"é😀\"}\n",
     "<é😀>"},
    {read_model, "name: é😀\nplaces: {p: 1}\ntransitions:\n  t: {rate: 2.5, in: p, out: p}\n",
     "2.5"},
    {read_model,
     "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<QueueingNetworkModel Name=\"é😀\">\n"
     "<Node><Server Name=\"Desks\" Quantity=\"1\" SchedulingPolicy=\"IS\"/>\n"
     "<Server Name=\"é\" Quantity=\"1\" SchedulingPolicy=\"PS\"/></Node>\n"
     "<Arc FromNode=\"Desks\" ToNode=\"é\"/><Arc FromNode=\"é\" ToNode=\"Desks\"/>\n"
     "<Workload><ClosedWorkload WorkloadName=\"w\" NumberOfJobs=\"8\" ThinkTime=\"1\"\n"
     "ThinkDevice=\"Desks\"><Transit To=\"é\" Probability=\"1\"/></ClosedWorkload></Workload>\n"
     "<ServiceRequest><TimeServiceRequest WorkloadName=\"w\" ServerID=\"é\" ServiceTime=\"0.4\">\n"
     "<Transit To=\"Desks\" Probability=\"1\"/></TimeServiceRequest></ServiceRequest>\n"
     "</QueueingNetworkModel>\n",
     "2.5"},
};

static const struct variant {
    const char *encoding, *mark, *line_end, *last_end;
} variants[] = {
    {"UTF-8", "\ufeff", "\n", "\n"},  {"UTF-8", "", "\r\n", "\r\n"},
    {"UTF-8", "", "\r", "\r"},        {"UTF-8", "", "\n", ""},
    {"UTF-8", "", "\n", "\n\n \n"},   {"UTF-16LE", "\ufeff", "\r\n", "\r\n"},
    {"UTF-16BE", "\ufeff", "\n", ""}, {"UTF-16LE", "", "\n", "\n"},
    {"UTF-16BE", "", "\r\n", ""},
};

static void save(struct scratch *scratch, const char *sample, const struct variant *variant)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    buffer_append_text(&text, variant->mark);
    for (const char *at = sample; *at; at++) {
        if (*at == '\n')
            buffer_append_text(&text, at[1] ? variant->line_end : variant->last_end);
        else
            buffer_append(&text, at, 1);
    }
    size_t left = text.size, room = 2 * text.size;
    char *from = buffer_text(&text), *encoded = arena_new(&scratch->arena, room, 1), *to = encoded;
    iconv_t converter = iconv_open(variant->encoding, "UTF-8");
    assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
    iconv_close(converter);
    FILE *file = fopen(scratch_path(scratch, FILE_NAME), "we");
    assert_int_equal(fwrite(encoded, (size_t)(to - encoded), 1, file), 1);
    assert_int_equal(fclose(file), 0);
}

/* What was understood, or else the message. */
static const char *outcome_of(struct scratch *scratch, format_reader *read, bool is_readable)
{
    struct buffer understood = {.allocator = &scratch->arena.allocator};
    struct error error;
    bool is_read = read(scratch, scratch_path(scratch, FILE_NAME), &understood, &error);
    if (is_readable) {
        assert_ok(is_read, &error);
        return buffer_text(&understood);
    }
    assert_false(is_read);
    assert_int_equal(error.kind, ERROR_INPUT);
    return arena_printf(&scratch->arena, "%s", error.message);
}

static void assert_variants_alike(struct scratch *scratch, const struct format *format)
{
    scratch_write(scratch, FILE_NAME, format->sample);
    const char *plain = outcome_of(scratch, format->read, true);
    assert_contains(plain, format->understood);
    for (size_t i = 0; i < COUNT_OF(variants); i++) {
        save(scratch, format->sample, &variants[i]);
        assert_string_equal(outcome_of(scratch, format->read, true), plain);
    }
}

static void every_format_reads_alike_however_it_was_saved(void **state)
{
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        assert_variants_alike(scratch, &formats[i]);
    struct buffer pnml = {.allocator = &scratch->arena.allocator};
    pnml_write(&pnml, net_of_text(scratch, formats[COUNT_OF(formats) - 1].sample));
    assert_variants_alike(scratch, &(struct format){read_model, buffer_text(&pnml), "2.5"});
}

static void what_is_no_text_file_is_refused_by_every_reader(void **state)
{
    static const char *const cases[][2] = {
        {"mkdir", "a directory"},
        {"ln -s /dev/zero", "a device"},
        {"echo a | gzip >", ":1:1: it is compressed"},
        {"printf 'PK\\003\\004' >", ":1:1: it is a spreadsheet"},
        {"head -c 999 /bin/sh >", ":1:1: it has NUL bytes"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        shell(*state, "rm -rf " FILE_NAME "; %s " FILE_NAME, cases[i][0]);
        for (size_t k = 0; k < COUNT_OF(formats); k++)
            assert_contains(outcome_of(*state, formats[k].read, false), cases[i][1]);
    }
    shell(*state, "rm " FILE_NAME "; mkfifo " FILE_NAME);
    assert_contains(outcome_of(*state, read_trace, false), "a pipe");
    assert_contains(outcome_of(*state, read_scenario, false), "no program is writing");
    shell(*state, "rm " FILE_NAME "; truncate -s 3G " FILE_NAME);
    assert_contains(outcome_of(*state, read_scenario, false), ":1:1: the file is larger than 16");
    assert_contains(outcome_of(*state, read_model, false), "larger than 64 MiB");
    assert_contains(outcome_of(*state, read_jepsen, false), "larger than 2048 MiB");
    shell(*state, "echo '{topology: {nodes: 2}, steps: []}' |\n"
                  "replibed sweep /dev/stdin --mode sim --vary link.latency=1ms,2ms --runs 1");
}

#define STEPS "topology: {nodes: 2}\nsteps: ["
#define CONFIG "name: a\ndirectory: d\ntls: {authority: a, certificate: c, key: k}\n"

static void what_is_ambiguous_or_past_a_limit_is_refused_at_its_place(void **state)
{
    static const struct {
        format_reader *read;
        const char *start, *repeated;
        size_t times;
        const char *end, *message;
    } cases[] = {
        {read_model, "places: {p: 1,000}", "", 0, "", ":1:13: '1,000': a comma may mark"},
        {read_topology, "{nodes: 2, link: {latency: 1,5s}}", "", 0, "", "'1,5s': a comma may"},
        {read_topology, "nodes: 2\nlink:\n  loss: 0,5", "", 0, "", "a comma may mark"},
        {read_topology, "{nodes: 2, link: {bandwidth: 10mb}}", "", 0, "", "bits or bytes"},
        {read_scenario, STEPS "write: {node: n1, path: f, size: 1m}]", "", 0, "", "1000s or"},
        {read_scenario, STEPS "sleep: 20]", "", 0, "", "it needs a unit"},
        {read_topology, "nodes: 1025", "", 0, "", ":1:8: a topology has from 1 to 1024 nodes"},
        {read_scenario, STEPS, "repeat: {times: 1000000, steps: [", 2, "heal]}]}]", "its repeats"},
        {read_scenario, STEPS "mkdir: {node: n1, path: ", "a/", 4097, "}]", "4096 levels"},
        {read_scenario, STEPS "workload: {duration: 1s, rate: 1e30}]", "", 0, "", "at most 1e9"},
        {read_config, CONFIG "members: [", "a,", 4097, "]", ":4:10: a node has at most 4096"},
        {read_trace, "key\n", "a", 300000, "", ":2:1: the row is longer than 256 KiB"},
        {read_trace, "key\n\"", "a\n", 300000, "", ":2:1: this quote is not closed within"},
        {read_jepsen, "{:value [", "1 ", 1000000, "]}", "at most 1000000 values"},
        {read_model, "<pnml", " a=''", 257, "/>", ":1:1: an element has at most 256 attributes"},
        {read_model, "raids: {a: {disks: 9}, b: {disks: 999999}}", "", 0, "", "disks in all"},
        {read_model, "<pnml>", "<a>", 64, "", "nest over 64 deep"},
        {read_model, "<pnml>", "<a/>", 2000000, "", "over 2000000 elements"},
        {read_model, "<!DOCTYPE pnml [<!ENTITY x SYSTEM 'x'>]><pnml>&x;</pnml>", "", 0, "",
         "may not declare entities"},
    };
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct buffer text = {.allocator = &scratch->arena.allocator};
        buffer_append_text(&text, cases[i].start);
        for (size_t k = 0; k < cases[i].times; k++)
            buffer_append_text(&text, cases[i].repeated);
        buffer_append_text(&text, cases[i].end);
        scratch_write(scratch, FILE_NAME, buffer_text(&text));
        assert_contains(outcome_of(scratch, cases[i].read, false), cases[i].message);
    }
}

static void no_step_leaves_the_folder(void **state)
{
    static const char *const refused[] = {
        "write: {node: n1, path: ../f, text: a}", "chmod: {node: n1, path: /f, mode: 0}",
        "rename: {node: n1, from: f, to: a/../../f}", "expect: {path: ../f}",
        "move-out: {node: n1, path: f, name: ../f}"};
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(refused); i++) {
        scratch_write(scratch, FILE_NAME, arena_printf(&scratch->arena, STEPS "%s]", refused[i]));
        assert_contains(outcome_of(scratch, read_scenario, false), "a path ");
    }
    scratch_write(scratch, "mine/f", "sentinel");
    scratch_write(scratch, "s.yaml",
                  "name: ../mine\ntopology: {nodes: [a, b]}\nsteps:\n"
                  "- import: {node: a, from: tree}\n- converge\n"
                  "- write: {node: b, path: g, text: g}\n"
                  "- write: {node: b, path: l/f, text: x, may_fail: true}\n"
                  "- write: {node: b, path: lf, text: x, may_fail: true}\n"
                  "- chmod: {node: b, path: lf, mode: 0, may_fail: true}\n"
                  "- rename: {node: b, from: g, to: l/f, may_fail: true}\n"
                  "- rename: {node: b, from: l/f, to: h, may_fail: true}\n"
                  "- delete: {node: b, path: l/f, may_fail: true}\n"
                  "- import: {node: b, from: tree, path: l, may_fail: true}\n"
                  "- expect: {path: h, absent: true}\n"
                  "- snapshot: a\n- restore: a\n- wipe: a\n- delete: {node: b, path: l}\n");
    shell(scratch, "mkdir tree; ln -s \"$PWD/mine\" tree/l; ln -s \"$PWD/mine/f\" tree/lf\n"
                   "ls -lR --full-time mine >before\n"
                   "for mode in live sim; do replibed run s.yaml --mode $mode --seed 1; done\n"
                   "ls -lR --full-time mine | cmp - before; ls -d runs/_._mine-*");
    scratch_write(scratch, "own/s.yaml", STEPS "import: {node: n1, from: .}]");
    assert_contains(shell_status(scratch, 3, "cd own; replibed run s.yaml 2>&1").out,
                    "the node's own folder lies in");
}

#define RUN "replibed run s.yaml --mode sim --out r"

static void a_run_removes_only_what_a_run_made(void **state)
{
    scratch_write(*state, "s.yaml", STEPS "]");
    shell(*state, RUN "; touch r/notes r/logs/mine.log r/logs/notes r/states/notes\n" RUN
                      " --set nodes=1; " RUN " --set nodes=1\n"
                      "ls r/notes r/logs/mine.log r/logs/notes r/states/notes\n"
                      "test ! -e r/logs/n2.log");
    assert_contains(shell_status(*state, 2, "mkdir r/cluster; touch r/cluster/mine; " RUN).err,
                    "r/cluster would be overwritten, and no run made it");
    shell(*state, "ls r/cluster/mine r/result.json");
    if (!shell_succeeds(*state, "unshare -Urm true"))
        return;
    assert_contains(shell_status(*state, 3,
                                 ": >r/.replibed-run; mkdir mine r/cluster/m; touch mine/f\n"
                                 "unshare -Urm sh -c 'mount --bind mine r/cluster/m && " RUN "'")
                        .err,
                    "something is mounted there");
    shell(*state, "ls mine/f");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(every_format_reads_alike_however_it_was_saved),
        scratch_test(what_is_no_text_file_is_refused_by_every_reader),
        scratch_test(what_is_ambiguous_or_past_a_limit_is_refused_at_its_place),
        scratch_test(no_step_leaves_the_folder),
        scratch_test(a_run_removes_only_what_a_run_made),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
