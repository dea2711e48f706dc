/* Other people's tools, with none running: their descriptions, and how their runs are judged. */
#include <string.h>

#include "harness/scenario/scenario.h"
#include "harness/tools/checks.h"
#include "harness/tools/description/template.h"
#include "tests/support/scratch.h"
#include "tests/support/story.h"

#define APART "converged "
#define LOST "no-lost-write "
#define BACK "no-resurrection "
#define STRAY "no-interference "

/* Every node has f, which says "old". */
#define F "a write f old; a spread;"
/* Every node has d/f and d/g. */
#define D "a write d/f old; a write d/g other; a spread;"
#define LIKE_RSYNC "{\"traits\": [\"never-deletes\", \"newest-wins\"]}"

static const struct tale {
    const char *name, *lines;
    const char *fails;  /* in the order of the table of checks; NULL for none */
    const char *detail; /* how the first failure's starts */
    const char *record;
} tales[] = {
    /* Some order of events excuses these. */
    {"the loser is a conflict copy", F "a write f x; b write f y; !a keep f~1 y; a spread"},
    {"an edit that had arrived is overwritten", F "a write f x; a > b; b write f y; b spread"},
    {"an edit that had arrived is deleted", F "a write f x; a > b; b delete f; b spread"},
    {"a copy is made with no conflict", F "b write f new; !b keep f~1 old; b spread"},
    {"a copy is of half a file", F "a write f x; b write f y; !a keep 1 y; !a keep 2 z; a spread"},
    {"two renames leave two files", F "a rename f g; b rename f h; !a write h old; a spread"},
    {"a renamed directory keeps what was edited in the old one",
     D "a rename d e; b write d/f new; !a write d/f new; a spread"},
    {"a deletion loses whole to a new child", D "a delete d; b write d/h new; b spread"},
    {"a file takes a directory's name", "a mkdir d; b write d x; b spread"},
    {"the only disk that had it is wiped", F "a write g x; a wipe; b spread"},

    /* None excuses these. */
    {"the loser is dropped", F "a write f x; b write f y; a spread", LOST, "f: no node has"},
    {"a deletion takes an edit that it never saw", F "a write f x; b delete f; b spread", LOST},
    {"and a child that it never saw", D "a delete d; b write d/h new; a spread", LOST},
    {"two renames lose the file", F "a rename f g; b rename f h; !a delete g; a spread", LOST},
    {"a wipe spreads", F "a wipe; a spread", LOST STRAY},
    {"an edit is undone", F "b write f new; a spread", LOST BACK STRAY},
    {"a deletion is undone", F "b delete f; a spread", BACK},
    {"a file is torn", F "!a write f ol; a spread", LOST STRAY},
    {"a file is torn in a contest",
     F "a write f x; b write f y; !a keep 1 x; !a keep 2 y;"
       "!a write f z; a spread",
     STRAY},
    {"an edit is set aside, and so not lost", F "b write f new; !a keep f~1 new; a spread",
     BACK STRAY},

    /* A trait names a failure only where it bears on it. */
    {"newest wins", F "a write f x; b write f y; b spread", LOST, DOCUMENTED " (newest-wins)",
     LIKE_RSYNC},
    {"newest wins, and the winner is deleted",
     F "a write f x; b write f y; b spread; b delete f; b spread", LOST,
     DOCUMENTED " (newest-wins)", LIKE_RSYNC},
    {"never deletes", D "b delete d; a spread", BACK, DOCUMENTED " (never-deletes)", LIKE_RSYNC},
    {"an older file is renamed over a newer", D "a rename d/f d/g; b spread", BACK STRAY,
     DOCUMENTED " (newest-wins)", LIKE_RSYNC},
    {"a loss with no rival", F "b write f new; a spread", LOST BACK STRAY, "f: ", LIKE_RSYNC},
    {"a mode is not carried", F "b chmod f 600; a spread", LOST},
    {"as the tool says", F "b chmod f 600; a spread",
     .record = "{\"traits\": [\"ignores-modes\"]}"},
    {"a time is a little off", F "!b write f old; converge", APART},
    {"within the grain", F "!b write f old; converge", .record = "{\"time_grain_ns\": 1000000000}"},
    {"beyond the grain", F "!b write f old; converge", APART,
     .record = "{\"time_grain_ns\": 1000}"},
};

static struct story *tell(const char *record, const char *lines)
{
    struct story *story = story_new(NULL);
    history_add(&story->history,
                &(struct history_event){EVENT_OWN, .own.data = bytes_of_text(record)});
    story_tell(story, lines);
    return story;
}

static struct check_result judge_by(struct story *story, const char *name)
{
    const struct check *check = tool_checks;
    while (strcmp(check->name, name) != 0)
        check++;
    return check_run(check, &(struct judge){&story->history, &story->arena});
}

static void test_tale(void **state)
{
    const struct tale *tale = *state;
    struct story *story = tell(tale->record ? tale->record : "{}", tale->lines);
    story_end(story);
    struct buffer failed = {.allocator = &story->arena.allocator};
    const char *first = NULL;
    for (const struct check *check = tool_checks; check < tool_checks + TOOL_CHECK_COUNT; check++) {
        struct check_result result = judge_by(story, check->name);
        if (result.verdict != VERDICT_FAIL) {
            assert_int_equal(result.verdict,
                             check->needs_database ? VERDICT_SKIPPED : VERDICT_PASS);
            continue;
        }
        buffer_printf(&failed, "%s ", check->name);
        first = first ? first : result.detail;
    }
    assert_string_equal(buffer_text(&failed), tale->fails ? tale->fails : "");
    if (tale->detail)
        assert_memory_equal(first, tale->detail, strlen(tale->detail));
    story_free(story);
}

/* Neither proves that b has the write, so neither calls it lost. */
static void slow_is_not_diverged(void **state)
{
    for (int is_at_rest = 0; is_at_rest <= 1; is_at_rest++) {
        struct story *story = tell("{}", F "a write f new");
        const bool reach[STORY_NODES * STORY_NODES] = {[0] = true, [4] = true, [8] = true};
        history_add(&story->history, &(struct history_event){EVENT_CONVERGE, .ok = is_at_rest,
                                                             .text = "f differs", .reach = reach});
        story_end(story);
        assert_int_equal(judge_by(story, "converged").verdict,
                         is_at_rest ? VERDICT_FAIL : VERDICT_UNKNOWN);
        assert_int_equal(judge_by(story, "progress").verdict,
                         is_at_rest ? VERDICT_PASS : VERDICT_FAIL);
        assert_int_equal(judge_by(story, "no-lost-write").verdict, VERDICT_UNKNOWN);
        story_free(story);
    }
}

static const char *refusal_of(struct scratch *scratch, const char *topology, const char *steps)
{
    struct scenario scenario;
    struct error error;
    const char *text = arena_printf(&scratch->arena, "topology: {nodes: [a, b], %s}\nsteps: [%s]",
                                    topology, steps);
    if (scenario_parse(&scenario, "s.yaml", bytes_of_text(text), NULL, &scratch->arena, &error))
        return "accepted";
    assert_int_equal(error.kind, ERROR_INPUT);
    return arena_printf(&scratch->arena, "%s", error.message);
}

#define COMMAND(keys) "protocol: command, tool: {" keys "}"
#define SETTING(pair) "protocol: syncthing, tool: {settings: {" pair "}}"

static void what_cannot_work_is_refused(void **state)
{
    static const struct {
        const char *topology, *steps, *outcome;
    } cases[] = {
        {COMMAND("pull: [x, '{peer_address}', '{{a}', [-p, '{peer}']]"), "converge", "accepted"},
        {"protocol: command", "", "needs 'tool'"},
        {"tool: {}", "", "did you mean protocol: command?"},
        {COMMAND("start: x -y"), "", "s.yaml:1:60: a command is a list"},
        {COMMAND("start: [x, '{fodler}']"), "", "did you mean 'folder'?"},
        {COMMAND("start: [x, '{folder']"), "", "lacks its '}'"},
        {COMMAND("start: [x, {folder}]"), "", "put a placeholder in quotes"},
        {COMMAND("start: [x, [[y]]]"), "", "s.yaml:1:65"},
        {COMMAND("name: idle"), "", "a tool needs 'pull'"},
        {COMMAND("pull: [x], push: [x]"), "", "only one of"},
        {COMMAND("start: [x], files: {../f: text}"), "", "cannot be empty, or have '/'"},
        {COMMAND("start: [x], own: [a/b]"), "", "has no '/'"},
        {COMMAND("start: [x], traits: [never-delete]"), "", "did you mean 'never-deletes'?"},
        {COMMAND("start: [x]") ", options: {sync: manual}", "", "has no 'prompt'"},
        {"protocol: unison, edges: [[a, b]]", "", "syncs both ways, but no edge leads from b to a"},
        {"protocol: rsync, edges: [[a, b]]", "{sync: {from: a, to: b}}", "accepted"},
        {"protocol: syncthing", "{sync: {from: a, to: b}}", "cannot be held to one edge"},
        {"protocol: rsync", "{disk: {node: a, state: full}}", "has no step 'disk'"},
        {"protocol: unison", "{power-cut: a}", "has no step 'power-cut'"},
        {"protocol: syncthing", "{corrupt: {node: a, path: f}}", "has no step 'corrupt'"},
        {"protocol: syncthing", "{clock: {node: a, offset: 1s}}", "has no step 'clock'"},
        {"protocol: rsync", "{nemesis: {duration: 1s, faults: [gc]}}", "has no fault 'gc'"},
        {"protocol: rsync", "{nemesis: {duration: 1s, disks: true}}", "disk"},
        {"protocol: rsync", "{expect: {tombstones: 0}}", "does not tell of 'tombstones'"},
        {"protocol: syncthing", "{mkdir: {node: a, path: d/.stfolder/x}}", "names for itself"},
        {"protocol: syncthing", "{rename: {node: a, from: f, to: f.sync-conflict-1}}",
         "for its conflict copies"},
        /* No setting leads a built-in tool off this machine. */
        {SETTING("copiers: 4, scanProgressIntervalS: -1, caseSensitiveFS: true"), "", "accepted"},
        {SETTING("relaysEnabled: true"), "", "unknown key 'relaysEnabled'"},
        {SETTING("listenAddress: default"), "", "unknown key 'listenAddress'"},
        {SETTING("copiers: '1</copiers>'"), "", "is a whole number"},
        {"protocol: syncthing, tool: {arguments: [--verbose]}", "", "unknown key 'arguments'"},
        {"protocol: syncthing, tool: {env: {STNOUPGRADE: ''}}", "", "unknown key 'env'"},
        {"protocol: rsync, tool: {start: [rsync, --daemon]}", "", "unknown key 'start'"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_contains(refusal_of(*state, cases[i].topology, cases[i].steps), cases[i].outcome);
}

static void placeholders_are_filled_for_each_peer(void **state)
{
    struct arena *arena = &((struct scratch *)*state)->arena;
    struct error error;
    const char *text = "[[x, '{folder}/', '{{{node}}', [-p, '{peer}={peer_port}'], '{arguments}',"
                       "'{peers}'], ['{as is}', '$HOME']]";
    const struct yaml *both = yaml_load(arena, "test", bytes_of_text(text), &error);
    assert_ok(both && template_check_command(both->items[0].value, &error), &error);
    const struct template_peer peers[] = {{"b", .port = 2}, {"c", .port = 3}};
    struct template_values values = {"a",
                                     "/my {peer} folder",
                                     .port = 1,
                                     .peers = peers,
                                     .peer_count = 2,
                                     .arguments = both->items[1].value};
    struct buffer line = {.allocator = &arena->allocator};
    for (const char **word = template_command(both->items[0].value, &values, arena); *word; word++)
        buffer_printf(&line, "%s|", *word);
    assert_string_equal(buffer_text(&line), "x|/my {peer} folder/|{a}|-p|b=2|-p|c=3|{as is}|$HOME|"
                                            "127.0.0.1:2,127.0.0.1:3|");
    assert_string_equal(template_text("on {address}\nto {peer_address}\nend", &values, arena),
                        "on 127.0.0.1:1\nto 127.0.0.1:2\nto 127.0.0.1:3\nend");
}

int main(void)
{
    struct CMUnitTest tests[3 + COUNT_OF(tales)] = {
        cmocka_unit_test(slow_is_not_diverged),
        scratch_test(what_cannot_work_is_refused),
        scratch_test(placeholders_are_filled_for_each_peer),
    };
    for (size_t i = 0; i < COUNT_OF(tales); i++)
        tests[3 + i] =
            (struct CMUnitTest){tales[i].name, test_tale, .initial_state = (void *)&tales[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
