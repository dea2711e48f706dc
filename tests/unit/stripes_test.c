/* Striped reads through the real cores, in the simulator, against queueing theory. */
#include <math.h>
#include <string.h>

#include "harness/chunk/stripes/study.h"
#include "node/chunk/options.h"
#include "tests/support/rehearsal.h"

#define DISK "copies: 1, clients: 1, chunk_size: 16, layout: striped, service_time: 10ms"
#define EXPONENTIAL DISK ", service: exponential"
#define SERVICE_NS (10.0 * MILLISECOND)

static struct rehearsal *rehearse_steps(struct scratch *scratch, int disks, const char *options,
                                        const char *links, const char *steps)
{
    struct rehearsal *trial = rehearsal_prepare(
        scratch,
        arena_printf(&scratch->arena,
                     "topology: {protocol: chunk, nodes: %d, options: {%s}%s}\nsteps: [%s]", disks,
                     options, links, steps),
        1);
    trial->is_terse = true;
    return rehearsal_carry_out(scratch, trial);
}

static struct stripes_study *study_of(struct scratch *scratch, const struct history *history)
{
    struct stripes_studies studies = stripes_studies_of(history, &scratch->arena);
    assert_int_equal(studies.count, 1);
    stripes_predict(studies.items);
    return studies.items;
}

static void assert_near(double value, double wanted, double share)
{
    if (!(fabs(value / wanted - 1) <= share))
        fail_msg("%g is not within %g%% of %g", value, 100 * share, wanted);
}

/* The models, told of a service time that is a fifth too short, must miss at every load. */
static void assert_a_wrong_service_time_misses(struct scratch *scratch,
                                               const struct history *history)
{
    int64_t options[CHUNK_OPTION_COUNT];
    memcpy(options, history->setup.options, sizeof options);
    options[CHUNK_SERVICE_TIME] = options[CHUNK_SERVICE_TIME] * 4 / 5;
    struct history altered = *history;
    altered.setup.options = options;
    const struct stripes_study *study = study_of(scratch, &altered);
    ARRAY_EACH (point, &study->points)
        assert_true(stripes_model_error(study, point, point->fork_join_ns) < -STRIPES_MATCH);
}

/* The links' 10 ms would put the means far off, if the probes did not find them. */
static void one_disk_is_an_m_m_1_queue_behind_slow_links(void **state)
{
    struct rehearsal *trial =
        rehearse_steps(*state, 1, EXPONENTIAL, ", links: [{latency: 5ms}]",
                       "{stripes: {node: c1, rates: [30, 70], duration: [200s, 700s], warm_up: 2s, "
                       "tolerance: 10%}}");
    const struct stripes_study *study = study_of(*state, trial->run.history);
    assert_int_equal(study->points.count, 2);
    assert_int_equal(study->doubts.count, 0);
    assert_near(study->overhead_ns.mean, 10 * MILLISECOND, 0.03); /* one round trip, and no more */
    ARRAY_EACH (point, &study->points) {
        double load = point->load.rate / 100;
        assert_near(point->fork_join_ns, SERVICE_NS / (1 - load), 1e-6);
        assert_near(point->block_ns, SERVICE_NS / (1 - load), 1e-6);
        assert_near(stripes_net_ns(study, point), SERVICE_NS / (1 - load), 0.1);
        assert_near(point->utilisation, load, 0.07);
        assert_near((double)point->response_ns.count,
                    point->load.rate * (double)point->load.duration_ns / SECOND, 0.05);
    }
    assert_null(stripes_parting_from_run(study));
    assert_a_wrong_service_time_misses(*state, trial->run.history);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

/* Two disks have an exact mean: (12 - load) / 8 times that of M/M/1. The block's is that of one
 * queue with 1.5 times the service time, which is full at a load of two thirds. */
static void two_disks_are_a_fork_join_which_the_block_leaves(void **state)
{
    struct rehearsal *trial = rehearse_steps(
        *state, 2, EXPONENTIAL, "",
        "{stripes: {node: c1, rates: [5, 40, 70], duration: [400s, 200s, 500s], warm_up: 2s}}");
    const struct stripes_study *study = study_of(*state, trial->run.history);
    const struct stripes_point *points = study->points.items;
    ARRAY_EACH (point, &study->points) {
        double load = point->load.utilisation, exact_ns = (12 - load) / 8 * SERVICE_NS / (1 - load);
        assert_near(point->fork_join_ns, exact_ns, 0.03);
        assert_near(stripes_net_ns(study, point), exact_ns, 0.1);
    }
    assert_near(points[1].block_ns, 1.5 * SERVICE_NS / (1 - 1.5 * 0.4), 1e-3);
    assert_true(isnan(points[2].block_ns));
    assert_ptr_equal(stripes_parting_from_fork_join(study), &points[1]);
    assert_ptr_equal(stripes_parting_from_run(study), &points[1]);
    assert_a_wrong_service_time_misses(*state, trial->run.history);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static void a_mix_of_stripes_that_wrap_around_matches_the_fork_join(void **state)
{
    struct rehearsal *trial =
        rehearse_steps(*state, 5, EXPONENTIAL, "",
                       "{stripes: {node: c1, sizes: {1: 1/2, 3: 1/4, 5: 1/4}, rates: 80, "
                       "duration: 100s, tolerance: 10%}}");
    const struct stripes_point *point = study_of(*state, trial->run.history)->points.items;
    assert_near(point->load.utilisation, 0.4, 1e-9);
    assert_near(point->utilisation, 0.4, 0.06);
    assert_a_wrong_service_time_misses(*state, trial->run.history);
    rehearsal_conclude(trial, VERDICT_PASS, "");
}

static void fixed_service_is_m_d_1_and_misses_its_tolerance(void **state)
{
    struct rehearsal *trial =
        rehearse_steps(*state, 1, DISK, "",
                       "{stripes: {node: c1, utilisations: 50%, duration: 100s, tolerance: 10%}}");
    const struct stripes_study *study = study_of(*state, trial->run.history);
    assert_near(stripes_net_ns(study, study->points.items), 1.5 * SERVICE_NS, 0.07);
    assert_contains(study->doubts.items[0], "the models do not apply");
    rehearsal_conclude(trial, VERDICT_FAIL, "within 10% of the model's 20 ms, but they took");
}

static void a_server_that_dies_is_no_match(void **state)
{
    struct rehearsal *trial = rehearse_steps(
        *state, 2, EXPONENTIAL ", timeout: 1s", "",
        "{parallel: [{stripes: {node: c1, rates: 10, duration: 30s, tolerance: 90%}}, "
        "[{sleep: 25s}, {kill: n1}]]}");
    const struct stripes_study *study = study_of(*state, trial->run.history);
    assert_true(isnan(study->points.items->utilisation));
    assert_contains(study->doubts.items[0], "reads failed");
    rehearsal_conclude(trial, VERDICT_FAIL, "failed");
}

static void a_file_that_misses_a_server_is_refused(void **state)
{
    rehearsal_conclude(
        rehearse_steps(*state, 3, EXPONENTIAL, "", "{kill: n2}, {stripes: {node: c1, rates: 10}}"),
        VERDICT_UNKNOWN, "not on the servers in turn");
}

/* Runs of 100 equal values: an interval that took them as independent would be 10 times too narrow.
 */
static void batch_means_allow_for_correlation(void **state)
{
    double values[2000];
    for (size_t i = 0; i < COUNT_OF(values); i++)
        values[i] = i / 100 % 2 ? 3 : 1;
    struct estimate estimate = stripes_batch_means(values, COUNT_OF(values));
    assert_near(estimate.mean, 2, 1e-9);
    assert_near(estimate.ci95, 2.093 / sqrt(19), 1e-3);
    assert_near(stripes_batch_means(values + 99, 2).mean, 2, 1e-9);
    assert_true(isnan(stripes_batch_means(values, 99).ci95));
    assert_true(isnan(stripes_batch_means(NULL, 0).mean));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(one_disk_is_an_m_m_1_queue_behind_slow_links),
        scratch_test(two_disks_are_a_fork_join_which_the_block_leaves),
        scratch_test(a_mix_of_stripes_that_wrap_around_matches_the_fork_join),
        scratch_test(fixed_service_is_m_d_1_and_misses_its_tolerance),
        scratch_test(a_server_that_dies_is_no_match),
        scratch_test(a_file_that_misses_a_server_is_refused),
        cmocka_unit_test(batch_means_allow_for_correlation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
