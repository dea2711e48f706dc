/* The page and metrics that `up` serves. */
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "harness/monitor/server.h"
#include "proto/net/address.h"
#include "tests/support/up.h"
#include "tests/support/wire.h"

#define THREE "nodes: [a, b, c]"

static void await_metric(struct scratch *scratch, const char *page, const char *line)
{
    shell_await(scratch, FETCH "%smetrics | grep -qxF 'replibed_%s'", page, line);
}

static const char *code_of(struct scratch *scratch, const char *flags, const char *page,
                           const char *path)
{
    return shell(scratch, FETCH "--no-fail -o body -w '%%{http_code}' %s %s%s || true", flags, page,
                 path)
        .out;
}

static void up_and_status_name_a_page_on_loopback_that_ends_with_the_cluster(void **state)
{
    scratch_write(*state, "topology.yaml", THREE);
    const char *said = shell(*state, "replibed up topology.yaml").out,
               *page = up_status(*state, "page");
    assert_contains(page, "http://127.0.0.1:");
    assert_contains(said, page);
    assert_contains(shell(*state, "replibed status").out, page);
    shell_await(*state, FETCH "%s | grep -q '>healthy<'", page);
    shell(*state, "replibed down; ! " FETCH "%s", page);
}

static void it_follows_faults_and_answers_while_a_do_runs(void **state)
{
    up(*state, THREE);
    const char *page = up_status(*state, "page");
    shell(*state, "printf 12345 >a/file; replibed do converge");
    await_metric(*state, page, "node_stored_bytes{node=\"c\"} 5");
    struct shell_job job = shell_start(
        *state, "exec replibed do 'parallel: [[pause: b, kill: c, cut: {from: a, to: b}, "
                "clock: {node: a, offset: 1h}, sleep: 1h]]'");
    await_metric(*state, page, "node_state{node=\"b\",state=\"paused\"} 1");
    await_metric(*state, page, "node_state{node=\"c\",state=\"down\"} 1");
    await_metric(*state, page, "link_cut{node=\"a\",peer=\"b\"} 1");
    await_metric(*state, page, "link_cut{node=\"b\",peer=\"a\"} 0");
    await_metric(*state, page, "link_connected{node=\"a\",peer=\"c\"} 0");
    shell_await(*state, FETCH "%s | grep -q 'clock off by 1 h'", page);
    shell_await(*state, "replibed status | grep -qF '0 of 2 (b cut, c closed)'");
    assert_int_equal(kill(job.process.pid, SIGKILL), 0);
    shell_finish(&job, 128 + SIGKILL);

    shell(*state, "replibed do heal 'resume: b' 'start: c'");
    shell_await(*state, FETCH "%s | grep -q '>healthy<'", page);
    assert_int_equal(kill((pid_t)up_number(*state, "nodes.c.pid"), SIGKILL), 0);
    shell_await(*state, FETCH "%s | grep -q 'exited unasked, with signal 9'", page);
}

static void it_only_reads_and_only_under_its_own_name(void **state)
{
    up(*state, THREE);
    const char *page = up_status(*state, "page");
    static const struct {
        const char *flags, *path, *code;
    } cases[] = {
        {"", "metrics?x=1", "200"},
        {"--head", "", "200"},
        {"-H 'Host: LocalHost:9'", "", "200"},
        {"-H 'Host: [::1]:9'", "", "200"},
        {"-H 'Host: other.example'", "", "403"},
        {"-H 'Host: 127.0.0.1.example'", "metrics", "403"},
        {"-H 'Host: other.example'", "/127.0.0.1/metrics", "403"},
        {"-d x", "", "405"},
        {"-X DELETE", "", "405"},
        {"", "supervisor.log", "404"},
        {"-H 'Expect: 100-continue' -d $(printf %09999d 0)", "", "413"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(code_of(*state, cases[i].flags, page, cases[i].path), cases[i].code);
    /* It hangs up with the rest unread, so its refusal may not get through. */
    assert_string_not_equal(code_of(*state, "-H X:$(printf %030000d 0)", page, ""), "200");
    assert_string_equal(code_of(*state, "", page, ""), "200");
}

static void connections_that_never_ask_keep_no_one_out(void **state)
{
    up(*state, "nodes: [a]");
    const char *page = up_status(*state, "page");
    int crowd[3 * WEB_MOST_CONNECTIONS];
    for (size_t i = 0; i < COUNT_OF(crowd); i++)
        crowd[i] = wire_dial((uint16_t)strtoul(strrchr(page, ':') + 1, NULL, 10));
    assert_string_equal(code_of(*state, "", page, ""), "200");
    for (size_t i = 0; i < COUNT_OF(crowd); i++) {
        if (i <= COUNT_OF(crowd) - WEB_MOST_CONNECTIONS)
            assert_true(wire_readable(crowd[i], 0));
        close(crowd[i]);
    }
}

static void flags_choose_its_address_and_name_or_turn_it_off(void **state)
{
    scratch_write(*state, "topology.yaml", THREE);
    assert_contains(shell_status(*state, 2, "replibed up topology.yaml --page 80").err,
                    "--page: '80' is not an address");
    struct error error;
    int taken = address_listen("127.0.0.1:0", &error);
    assert_ok(taken >= 0, &error);
    assert_contains(shell_status(*state, 3, "replibed up topology.yaml --page 127.0.0.1:%u",
                                 address_port(taken))
                        .err,
                    "the live page: listen on 127.0.0.1:");
    close(taken);

    shell(*state, "replibed up --page 127.0.0.2:0 --page-host lab");
    const char *page = up_status(*state, "page");
    assert_contains(page, "http://127.0.0.2:");
    assert_string_equal(code_of(*state, "-H 'Host: lab:1'", page, ""), "200");
    assert_string_equal(code_of(*state, "-H 'Host: lab.example'", page, ""), "403");
    shell(*state, "replibed down; replibed up --page off; replibed do 'kill: a' heal");
    assert_null(up_status(*state, "page"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(up_and_status_name_a_page_on_loopback_that_ends_with_the_cluster),
        up_test(it_follows_faults_and_answers_while_a_do_runs),
        up_test(it_only_reads_and_only_under_its_own_name),
        up_test(connections_that_never_ask_keep_no_one_out),
        up_test(flags_choose_its_address_and_name_or_turn_it_off),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
