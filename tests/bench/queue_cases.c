/* The three methods of `model queue`, in processor time. Each answer is checked by another method.
 */
#include <math.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "base/random.h"
#include "harness/model/queue/fit.h"
#include "tests/bench/bench.h"
#include "tests/support/queue_models.h"

#define MODELS SOURCE_DIR "/topologies/models/"

static double seconds_since(clock_t began)
{
    return (double)(clock() - began) / CLOCKS_PER_SEC;
}

static double timed_solve(const struct net *net, enum queue_method method, double scale,
                          struct queue_answer *answer)
{
    struct queue_settings settings = QUEUE_DEFAULTS;
    struct error error;
    settings.method = method;
    settings.firings = (uint64_t)((double)settings.firings * scale);
    clock_t began = clock();
    assert_ok(queue_solve(net, &settings, answer, &error), &error);
    return seconds_since(began);
}

void bench_product_form(struct bench *bench)
{
    struct fitted_routing routing;
    struct queue_answer exact, simulated;
    struct error error;
    clock_t began = clock();
    struct net *net = net_of_file(bench->scratch, MODELS "raid-16.yaml");
    assert_ok(fit_routing(net, &routing, &error), &error);
    timed_solve(net, QUEUE_PRODUCT_FORM, 1, &exact);
    double seconds = seconds_since(began);
    double simulating = timed_solve(net, QUEUE_SIM, 1, &simulated);
    queue_assert_agree(bench->scratch, &exact, &simulated, 0.01, net->name);
    bench_report(bench, (struct measurement){"read, fit and solve 241 stripes", "ms", 1e3 * seconds,
                                             "simulating them", 1e3 * simulating, 50});
}

static void measure_chain(struct bench *bench, const char *text)
{
    const struct net *net = net_of_text(bench->scratch, text);
    struct queue_answer exact, direct, simulated;
    struct rusage before, after;
    timed_solve(net, QUEUE_PRODUCT_FORM, 1, &exact);
    double simulating = timed_solve(net, QUEUE_SIM, 1, &simulated);
    getrusage(RUSAGE_SELF, &before);
    double seconds = timed_solve(net, QUEUE_CTMC, 1, &direct);
    getrusage(RUSAGE_SELF, &after);
    queue_assert_agree(bench->scratch, &exact, &direct, 1e-7, text);
    printf("  %s: %s\n", net->name, direct.how);
    bench_report(bench, (struct measurement){"build and solve the chain", "s", seconds,
                                             "simulating it", simulating, 30});
    bench_report(bench, (struct measurement){"peak memory", "MiB", (double)after.ru_maxrss / 1024,
                                             "before", (double)before.ru_maxrss / 1024, 1024});
}

/* In a process of its own, whose peak of memory is its own. */
static void measure_chain_apart(struct bench *bench, const char *text)
{
    int status;
    pid_t child = fork();
    if (child == 0) {
        measure_chain(bench, text);
        _exit(0);
    }
    assert_true(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

void bench_chain(struct bench *bench)
{
    struct arena *arena = &bench->scratch->arena;
    double block_tokens = round(143 * cbrt(bench->scale));
    measure_chain_apart(
        bench, arena_printf(arena,
                            "name: a BB-2 with three queues\n"
                            "places: {P1, P2, P3: %.0f, P4, P5: %.0f}\ntransitions:\n"
                            "  T1: {rate: 2, in: P3, out: P1}\n  U1: {rate: 3, in: P1, out: P3}\n"
                            "  T2: {rate: 4, in: P5, out: P2}\n  U2: {rate: 2.5, in: P2, out: P5}\n"
                            "  T12: {rate: 3, in: P4, out: [P1, P2]}\n"
                            "  U12: {rate: 5, in: [P1, P2], out: P4}",
                            block_tokens, block_tokens));
    /* Probability must diffuse over a thousand steps here, which stalls plain iteration. */
    measure_chain_apart(bench, arena_printf(arena,
                                            "name: a ring of three nearly equal queues\n"
                                            "places: {A: %.0f, B, C}\ntransitions:\n"
                                            "  a: {rate: 1, in: A, out: B}\n"
                                            "  b: {rate: 1.001, in: B, out: C}\n"
                                            "  c: {rate: 1.002, in: C, out: A}",
                                            round(1413 * sqrt(bench->scale))));
}

/* M/M/1 written out by hand, as the least that a simulator could cost. */
static double bare_firing_ns(size_t firings)
{
    struct random random = random_seeded(1, 0);
    double now = 0, area = 0, jobs = 0;
    clock_t began = clock();
    for (size_t i = 0; i < firings; i++) {
        double rate = jobs > 0 ? 3 : 1, stay = random_exponential(&random, 1 / rate);
        now += stay;
        area += jobs * stay;
        jobs += random_unit(&random) * rate < 1 ? 1 : -1;
    }
    assert_within(area / now, 1, 0.1);
    return 1e9 * seconds_since(began) / (double)firings;
}

void bench_firings(struct bench *bench)
{
    const struct net *net = net_of_file(bench->scratch, MODELS "raid.yaml");
    struct queue_answer exact, simulated;
    double scale = MAX(2 * bench->scale, 0.2), timed = scale * (double)QUEUE_DEFAULTS.firings;
    double seconds = timed_solve(net, QUEUE_SIM, scale, &simulated);
    timed_solve(net, QUEUE_PRODUCT_FORM, 1, &exact);
    queue_assert_agree(bench->scratch, &exact, &simulated, 1e-3, net->name);
    printf("  %s: %.1f million timed firings a second, and %.1f million in all\n", net->name,
           timed / seconds / 1e6, (double)simulated.firings / seconds / 1e6);
    bench_report(bench, (struct measurement){"one timed firing", "ns", 1e9 * seconds / timed,
                                             "a bare M/M/1", bare_firing_ns((size_t)timed), 200});
}
