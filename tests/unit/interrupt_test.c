/* What is about to wait, or to do much, once a signal has come. It stays seen for all the tests. */
#include <signal.h>
#include <unistd.h>

#include "base/system/clock.h"
#include "base/system/interrupt.h"
#include "fault/loopback.h"
#include "harness/cluster/live/live.h"
#include "harness/cluster/remote/remote.h"
#include "tests/support/credentials.h"

static int interrupt(void **state)
{
    struct error error;
    signal(SIGTERM, SIG_DFL);
    return interrupt_catch(&error) < 0 || raise(SIGTERM) != 0;
}

static void a_deadline_comes_forward_and_then_stays(void **state)
{
    int64_t deadline_ns = NEVER;
    assert_true(interrupt_next_wait_ns(&deadline_ns) > 0);
    int64_t first_ns = deadline_ns;
    assert_true(first_ns <= clock_steady_ns() + 2 * SECOND);
    interrupt_next_wait_ns(&deadline_ns);
    assert_int_equal(deadline_ns, first_ns);
    deadline_ns = clock_steady_ns();
    assert_int_equal(interrupt_next_wait_ns(&deadline_ns), 0);
}

static void no_cluster_is_laid_out(void **state)
{
    struct scratch *scratch = *state;
    struct error error;
    struct topology topology;
    assert_ok(topology_load(&topology, "{nodes: [a, b]}", NULL, &scratch->arena, &error), &error);
    struct live_settings settings = {.directory = scratch->root,
                                     .node_program = BINARY_DIR "/replibed-node"};
    assert_null(live_open(&topology, &settings, &error));
    assert_string_equal(error.message, "interrupted");
    assert_int_equal(access(scratch_path(scratch, "a"), F_OK), -1);
}

static void a_silent_host_is_given_up(void **state)
{
    struct scratch *scratch = *state;
    struct error error;
    uint16_t port;
    int listener = loopback_listen(&port);
    struct identity *identity = credentials_load(scratch, "tls", ROLE_HARNESS, "harness");
    const char *address = arena_printf(&scratch->arena, "127.0.0.1:%u", port);
    assert_null(remote_open(identity, address, "", &error));
    assert_contains(error.message, "interrupted");
    identity_free(identity);
    close(listener);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_deadline_comes_forward_and_then_stays),
        scratch_test(no_cluster_is_laid_out),
        scratch_test(a_silent_host_is_given_up),
    };
    return cmocka_run_group_tests(tests, interrupt, NULL);
}
