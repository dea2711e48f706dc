/* Prometheus's own tool must accept /metrics. */
#include "tests/support/awkward.h"
#include "tests/support/up.h"

static void promtool_accepts_the_metrics_under_faults_and_awkward_names(void **state)
{
    const char *page = awkward_up(*state);
    shell(*state,
          "replibed do 'pause: b' 'cut: {from: a, to: c}' 'link: {latency: 5ms, loss: 1%%}'");
    shell(*state, FETCH "%smetrics >metrics; promtool check metrics <metrics", page);
    assert_contains(scratch_read(*state, "metrics"), "<img src=x>\\\"&amp;\\\\\\\\\\\\x0a\\\\xff");
    shell(*state, "! sed 's/\\\\\"/\"/' metrics | promtool check metrics");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        up_test(promtool_accepts_the_metrics_under_faults_and_awkward_names),
    };
    return shell_has_tool("promtool") ? cmocka_run_group_tests(tests, NULL, NULL) : EXIT_SKIPPED;
}
