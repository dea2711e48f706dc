/* Reports and the live page, as headless Chromium renders them. */
#include <string.h>

#include "tests/support/awkward.h"
#include "tests/support/up.h"

/* It can resolve no name, and so reach only files and loopback. Root cannot use its sandbox. */
#define CHROMIUM                                                                                   \
    "HOME=$PWD timeout 120 chromium --headless --no-sandbox --disable-gpu "                        \
    "--disable-dev-shm-usage "                                                                     \
    "--no-first-run --disable-background-networking --disable-component-update --disable-sync "    \
    "--no-proxy-server --host-resolver-rules='MAP * ~NOTFOUND, EXCLUDE 127.0.0.1' "                \
    "--user-data-dir=profile --enable-logging=stderr --dump-dom "

/* The document after its script has run, which must have gone without complaint. */
static const char *render(struct scratch *scratch, const char *flags, const char *address)
{
    struct printed printed = shell(scratch, CHROMIUM "%s %s", flags, address);
    if (strstr(printed.err, ":CONSOLE"))
        fail_msg("%s", printed.err);
    assert_int_equal(test_count(printed.out, "<script"), 1);
    assert_int_equal(test_count(printed.out, "<img"), 0);
    assert_contains(printed.out, " · Replibed</title>");
    assert_int_equal(test_count(printed.out, ">Save SVG</a>"), test_count(printed.out, "<svg "));
    return printed.out;
}

static const char *render_file(struct scratch *scratch, const char *name)
{
    return render(scratch, "", arena_printf(&scratch->arena, "\"file://$PWD/%s\"", name));
}

static void run(struct scratch *scratch, int status, const char *out, const char *last_steps)
{
    const char *path = awkward_yaml(scratch);
    scratch_write(scratch, "s.yaml",
                  arena_printf(&scratch->arena,
                               "name: '<img src=x>'\ndescription: '</p><script>x</script>'\n"
                               "topology: {nodes: [a, b, c], link: {latency: 5ms}}\nsteps:\n"
                               "- write: {node: a, path: &path %s, text: one}\n- converge\n"
                               "- partition: [[a], [b, c]]\n- kill: c\n- sleep: 50ms\n- heal\n%s",
                               path, last_steps));
    shell_status(scratch, status, "replibed run s.yaml --mode sim --out '%s'", out);
}

static void a_passing_report_shows_its_verdict_first_and_every_picture(void **state)
{
    run(*state, 0, "out", "");
    const char *dom = render_file(*state, "out/report.html");
    assert_contains(dom, "<main>\n<section>\n<h1><span id=\"verdict\" class=\"badge "
                         "pass\">pass</span> &lt;img src=x&gt;</h1>");
    static const char *const pictures[] = {"Nodes and links",
                                           "Operations, transfers and faults",
                                           "Propagation over time",
                                           "Distribution of propagation",
                                           "Tombstones",
                                           "Stored bytes"};
    const char *rest = dom;
    for (size_t i = 0; i < COUNT_OF(pictures); i++) {
        const char *label =
            arena_printf(&((struct scratch *)*state)->arena, "aria-label=\"%s\"", pictures[i]);
        assert_contains(rest, label);
        rest = strstr(rest, label);
    }
    assert_int_equal(test_count(dom, "class=\"lane\""), 3);
    assert_int_equal(test_count(dom, "class=\"transfer\""), 2);
    assert_int_equal(test_count(dom, "<title>partition: [[a], [b, c]]</title></rect>"), 3);
    assert_contains(dom, ": write " AWKWARD_IN_DOM "</title>");
    assert_int_equal(test_count(dom, "id=\"failure\""), 0);
}

static void a_failing_report_tells_the_story_and_can_be_compared(void **state)
{
    run(*state, 1, "out", "- expect: {node: b, path: *path, text: <img>}\n");
    const char *dom = render_file(*state, "out/report.html");
    assert_contains(dom, "class=\"badge fail\">fail</span>");
    assert_contains(dom, "The story of <code>" AWKWARD_IN_DOM "</code>");
    assert_contains(dom, "<th>b</th><td>" AWKWARD_IN_DOM " arrives</td><td>what a wrote at line 5");
    assert_contains(dom, "<td>a, b, c</td><td>a file of 3 bytes");

    run(*state, 0, "<img src=\"x\">", "");
    shell(*state, "replibed report out '<img src=\"x\">'");
    dom = render_file(*state, "comparison.html");
    assert_contains(dom, "<th>out</th><th>&lt;img src=\"x\"&gt;</th>");
    assert_int_equal(test_count(dom, "class=\"lane\""), 6);
}

static void the_live_page_shows_faults_and_refreshes_itself(void **state)
{
    const char *page = awkward_up(*state);
    shell(*state, "replibed do 'pause: b' 'cut: {from: a, to: c}'");
    const char *dom = render(*state, "--virtual-time-budget=3000", page);
    assert_contains(dom, "<body data-contact=\"fresh\">");
    assert_contains(dom, ">degraded</span>");
    assert_contains(dom, "<th>b</th><td class=\"unknown\">paused</td>");
    assert_contains(dom, "<th>a → c</th><td class=\"fail\">cut</td>");
    assert_contains(dom, AWKWARD_IN_DOM);
    assert_contains(dom, "aria-label=\"Backlog\"");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_passing_report_shows_its_verdict_first_and_every_picture),
        scratch_test(a_failing_report_tells_the_story_and_can_be_compared),
        up_test(the_live_page_shows_faults_and_refreshes_itself),
    };
    return shell_has_tool("chromium") ? cmocka_run_group_tests(tests, NULL, NULL) : EXIT_SKIPPED;
}
