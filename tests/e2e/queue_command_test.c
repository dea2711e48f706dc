/* `replibed model queue` as a user types it, and the files that users have. */
#include <stdlib.h>
#include <string.h>

#include "harness/model/queue/files/load.h"
#include "tests/support/queue_models.h"
#include "tests/support/shell.h"

#define MODELS SOURCE_DIR "/topologies/models/"

static double json_figure(void **state, const char *document, const char *path)
{
    const char *text = printed_json(*state, document, path);
    assert_non_null(text);
    return strtod(text, NULL);
}

static void the_models_are_a_family_of_commands(void **state)
{
    assert_contains(shell(*state, "replibed model --help").out, "  model queue ");
    assert_contains(shell_status(*state, 2, "replibed model").err, "  model durability ");
    assert_contains(shell(*state, "replibed help model queue").out, "--fit-routing");
    assert_contains(shell_status(*state, 2, "replibed model queu x").err, "did you mean 'queue'?");
    assert_contains(shell_status(*state, 2, "replibed modle queue").err, "did you mean 'model'?");
    assert_contains(shell_status(*state, 2, "replibed queue x").err, "did you mean 'model queue'?");
    assert_contains(shell_status(*state, 2, "replibed model --json").out, "needs one of");
}

static void it_gives_a_table_json_a_report_and_a_net(void **state)
{
    const char *out =
        shell(*state, "replibed model queue " MODELS "raid.yaml --report r.html --pnml r.xml").out;
    assert_contains(out, "by product-form");
    assert_contains(out, "4.416\n");
    const char *page = scratch_read(*state, "r.html");
    assert_int_equal(test_count(page, "class=\"place\""), 7);
    assert_int_equal(test_count(page, "class=\"arc\""), 28);
    assert_contains(page, "<td class=n>4.416");

    out = shell(*state, "replibed model queue r.xml --json").out;
    assert_string_equal(printed_json(*state, out, "method"), "product-form");
    assert_within(json_figure(state, out, "places.DiskA.mean"), 1.4, 1e-9);
    assert_within(json_figure(state, out, "places.CPU.utilisation"), 2.0 / 3, 1e-9);
    assert_within(json_figure(state, out, "workloads.users.response_time"), 4.416, 1e-9);

    shell(*state, "ln -s linked.xml link; replibed model queue " MODELS "raid.yaml --pnml link\n"
                  "cmp linked.xml r.xml");

    /* What another tool sees of the export is the same net. */
    out = shell(*state, "sed '/toolspecific\\|<workload\\|<block/d' r.xml >plain.xml\n"
                        "replibed model queue plain.xml --json")
              .out;
    assert_within(json_figure(state, out, "places.Think.mean"), 250, 1e-7);
}

static void each_method_says_what_it_did(void **state)
{
    const char *out =
        shell(*state, "replibed model queue " MODELS "two-classes.pmif.xml --method ctmc --json")
            .out;
    assert_within(json_figure(state, out, "truncation.edge_probability"), 0, 1e-7);
    assert_within(json_figure(state, out, "places.CPU.workloads.backups.throughput"), 15, 1e-5);

    out = shell(*state, "for i in 1 2; do replibed model queue " MODELS
                        "striped-reads.yaml --firings 20000 --json >$i; done; cmp 1 2; cat 1")
              .out;
    assert_string_equal(printed_json(*state, out, "method"), "sim");
    assert_contains(printed_json(*state, out, "passed_over.product-form"), "true fork-join");
    assert_true(json_figure(state, out, "blocks.joined.ci95.response_time") > 0);

    const char *command = "replibed model queue " MODELS "raid-16.yaml --method product-form";
    assert_contains(shell_status(*state, 3, "%s", command).err, "Proposition 1 fails");
    out = shell(*state, "%s --fit-routing", command).out;
    assert_contains(out, "Proposition 1 holds at 225 joins");
    assert_contains(out, "RAID: 16 of size 2 ");
    assert_contains(shell_status(*state, 2, "%s --method ctcm", command).err, "'ctmc'?");
    assert_contains(shell_status(*state, 2, "%s --runs 1", command).err, "--runs");
    assert_contains(shell_status(*state, 2, "replibed model queue /dev/zero").err, "a device");
}

static void names_stay_text_in_every_output(void **state)
{
    scratch_write(*state, "m.yaml",
                  "queues: {\"<é & \\\"ü\\\">\": {rate: 2}}\n"
                  "workloads: {w: {rate: 1, start: \"<é & \\\"ü\\\">\"}}");
    const char *out = shell(*state, "replibed model queue m.yaml --report r.html --pnml m.xml >a\n"
                                    "replibed model queue m.xml >b; cmp a b; cat b")
                          .out;
    assert_contains(out, "<é & \"ü\">");
    assert_null(strstr(scratch_read(*state, "r.html"), "<é"));
}

static void files_are_read_however_they_were_saved(void **state)
{
    shell(
        *state,
        "for file in raid.yaml raid.gpmif.xml; do\n"
        "  sed 's/DiskA/DiskÄ/g' " MODELS "$file >plain; replibed model queue plain >wanted\n"
        "  sed 's/$/\\r/' plain >crlf; printf '\\357\\273\\277' | cat - plain >bom\n"
        "  iconv -f UTF-8 -t UTF-16LE bom >little; iconv -f UTF-8 -t UTF-16BE bom >big\n"
        "  for saved in crlf bom little big; do replibed model queue $saved | cmp - wanted; done\n"
        "done\n"
        "sed s/UTF-8/ISO-8859-1/ plain >declared; iconv -f UTF-8 -t LATIN1 declared >latin\n"
        "printf '\\357\\273\\277' | cat - declared >resaved\n"
        "for saved in latin resaved; do replibed model queue $saved | cmp - wanted; done");
    assert_contains(
        shell_status(*state, 2, "iconv -f UTF-8 -t LATIN1 plain >bad; replibed model queue bad")
            .err,
        "bad:7:");
}

static void standard_pnml_has_pages_and_references(void **state)
{
    struct queue_answer answer = queue_solved(
        net_of_text(*state,
                    "<!DOCTYPE pnml SYSTEM 'absent.dtd'>"
                    "<pnml xmlns='http://www.pnml.org/version-2009/grammar/pnml'><net id='n'>"
                    "<page id='1'><arc id='a' source='P' target='t'/><arc id='b' source='t' "
                    "target='far'><inscription><text>2</text></inscription></arc>"
                    "<place id='P'><initialMarking><text> 1 </text></initialMarking></place>"
                    "<transition id='t'/><referencePlace id='far' ref='Q'/>"
                    "<page id='2'><place id='Q'/><definition name='r' expression='3'/>"
                    "<transition id='u'><rate><value>r</value></rate></transition>"
                    "<arc id='c' source='Q' target='u'><inscription><text>2</text></inscription>"
                    "</arc><arc id='d' source='u' target='P'/></page></page></net></pnml>"),
        QUEUE_AUTO);
    assert_within(queue_figure(&answer, QUEUE_PLACES, "Q", QUEUE_MEAN).mean, 0.5, 1e-12);
    assert_contains(answer.notes.items[0], "no rate for 1 of the 2");
}

#define PMIF(body)                                                                                 \
    "<QueueingNetworkModel><Node><SinkNode Name='out'/><Server Name='Q'/></Node>\n" body           \
    "</QueueingNetworkModel>"
#define OPEN_WORKLOAD(to)                                                                          \
    "<OpenWorkload WorkloadName='w' ArrivalRate='1'><Transit To='" to "' Probability='1'/>"        \
    "</OpenWorkload>\n"
#define NET(body) "<pnml><net><place id='P'/><transition id='T'/>\n" body "</net></pnml>"
#define QUEUE "queues: {Q: {rate: 2}}\n"

static void pmif_may_give_visits_and_no_routes(void **state)
{
    struct queue_answer answer =
        queue_solved(net_of_text(*state, PMIF("<OpenWorkload WorkloadName='w' ArrivalRate='1'/>"
                                              "<DemandServiceRequest WorkloadName='w' ServerID='Q' "
                                              "ServiceDemand='0.75' NumberOfVisits='3'/>")),
                     QUEUE_AUTO);
    assert_within(queue_figure(&answer, QUEUE_PLACES, "Q", QUEUE_THROUGHPUT).mean, 3, 1e-12);
    assert_within(queue_figure(&answer, QUEUE_WORKLOADS, "w", QUEUE_RESPONSE_TIME).mean, 3, 1e-12);
}

static void a_blocks_entries_and_exits_can_be_routed_singly(void **state)
{
    struct queue_answer answer = queue_solved(
        net_of_text(*state, QUEUE "blocks:\n  B:\n    places: [A, C]\n    stripes:\n"
                                  "      a: {places: A, rate: 4}\n      c: {places: C, rate: 2}\n"
                                  "      ac: {places: [A, C], rate: 8}\n"
                                  "workloads:\n  w:\n    rate: 2\n    start: {a: 1/2, ac: 1/2}\n"
                                  "    routes: {a': c, ac': Q}"),
        QUEUE_PRODUCT_FORM);
    assert_within(queue_figure(&answer, QUEUE_PLACES, "C", QUEUE_UTILISATION).mean, 0.5, 1e-12);
    assert_within(queue_figure(&answer, QUEUE_PLACES, "Q", QUEUE_MEAN).mean, 1, 1e-12);
}

static void bad_files_are_refused_at_the_place(void **state)
{
    static const char *const cases[][2] = {
        {QUEUE
         "workloads:\n  w:\n    rate: 1\n    start: Q\n    routes:\n      Q: {Q: 0.5, done: 0.4}",
         "m:7:7: the probabilities of workload 'w' after 'Q' sum to 0.9, not 1"},
        {"raids: {R: {disks: 2, rate: 1, stripes: {1: 0.5, 2: 0.6}}}",
         "m:1:9: the probabilities of the stripes of 'R' sum to 1.1, not 1"},
        {"raids: {R: {disks: 2, rate: 1, stripes: 3}}", "m:1:41: this must be from 1 to 2"},
        {"raids: {R: {disks: 9000, rate: 1, stripes: 4000}}", "m:1:9: the stripes of 'R' need"},
        {"raids: {R: {disks: 2}}", "m:1:9: 'R' needs a service time"},
        {"raids: {R: {disks: 2, rate: 9}}\nworkloads: {a: {rate: 1, start: R}, b: {rate: 1, start: "
         "R}}",
         "m:1:9: 2 workloads visit 'R'"},
        {"queues: {Disk: {rate: 2}}\nworkloads: {w: {rate: 1, start: Dsik}}",
         "m:2:33: unknown queue or block 'Dsik'; did you mean 'Disk'?"},
        {QUEUE "workloads: {w: {rate: 1, start: Q, routes: {Q: Q}}}",
         "m:2:45: the jobs of workload 'w' never end once they reach 'Q'"},
        {"queues: {Q: {rate: 1/0}}", "m:1:20: this divides by 0"},
        {"queues: {Q: {rate: 1e300}}", "m:1:20: 1e+300 is out of range"},
        {"places: {P: {tokens: 2, capacity: 1}}", "m:1:10: 'P' has 2 tokens, but a capacity of 1"},
        {PMIF(OPEN_WORKLOAD("Q") "  <TimeServiceRequest WorkloadName='w' ServerID='Q'\n"
                                 "ServiceTime='1'><Transit To='out' Probability='0.7'/>"
                                 "</TimeServiceRequest>"),
         "m:3:3: the probabilities of workload 'w' after 'Q' sum to 0.7, not 1"},
        {PMIF(OPEN_WORKLOAD("Q")), "m:1:51: workload 'w' reaches 'Q', but has no request there"},
        {PMIF("<Server Name='R' SchedulingPolicy='LCFS'/>"),
         "m:2:1: unknown SchedulingPolicy 'LCFS'"},
        {PMIF("<Sever Name='R'/>"), "m:2:1: unknown PMIF element 'Sever'; did you mean 'Server'?"},
        {NET("<arc source='P' target='X'/>"), "m:2:1: the arc's target, 'X', is no place"},
        {NET("<arc source='P' target='P'/>"), "m:2:1: an arc must join a place and a transition"},
        {NET("<arc source='P' target='T'><type value='reset'/></arc>"), "kind of arc 'reset'"},
        {NET("<place id='T'/>"), "m:1:27: there is a place or transition 'T' already"},
        {NET("<place id='Q'><initialMarking><value>Red,1,Blue,1</value></initialMarking></place>"),
         "m:2:15: this net has coloured tokens (Red and Blue)"},
        {NET("<transition id='U'><rate><value>1,5</value></rate></transition>"), "m:2:20: rate: "},
        {NET("<place id='Q'>"), "m:2:21: bad XML: Opening and ending tag mismatch"},
        {NET("&nothing;"), "m:2:10: bad XML: Entity 'nothing' not defined"},
        {"<!DOCTYPE pnml [<!ENTITY e SYSTEM 'absent.txt'>]><pnml>&e;</pnml>",
         "m:1:17: a model may not declare entities"},
        {"<!DOCTYPE pnml [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]><pnml>&b;</pnml>",
         "m:1:17: a model may not declare entities"},
        {"<svg/>", "m:1:1: the root element must be pnml or QueueingNetworkModel"},
    };
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct error error;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_null(net_load(arena, "m", bytes_of_text(cases[i][0]), &error));
        assert_contains(error.message, cases[i][1]);
        assert_int_equal(error.kind, ERROR_INPUT);
    }
    struct buffer deep = {.allocator = &arena->allocator};
    for (int i = 0; i < 1000; i++)
        buffer_append_text(&deep, "<a>");
    assert_null(net_load(arena, "m", buffer_bytes(&deep), &error));
    assert_contains(error.message, "m:1:193: elements nest over 64 deep");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_models_are_a_family_of_commands),
        scratch_test(it_gives_a_table_json_a_report_and_a_net),
        scratch_test(each_method_says_what_it_did),
        scratch_test(names_stay_text_in_every_output),
        scratch_test(files_are_read_however_they_were_saved),
        scratch_test(standard_pnml_has_pages_and_references),
        scratch_test(pmif_may_give_visits_and_no_routes),
        scratch_test(a_blocks_entries_and_exits_can_be_routed_singly),
        scratch_test(bad_files_are_refused_at_the_place),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
