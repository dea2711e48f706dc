/* The three methods share little but the net, so on generated models they check one another. An
 * argument multiplies the number of models. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/random.h"
#include "harness/model/queue/fit.h"
#include "tests/support/queue_models.h"

#define SIMULATED_TOLERANCE 2e-3

static uint64_t multiple = 1;

static unsigned pick(struct random *random, unsigned least, unsigned most)
{
    return least + (unsigned)random_below(random, most - least + 1);
}

static double between(struct random *random, double least, double most)
{
    return least + (most - least) * random_unit(random);
}

static void check_all_methods(struct scratch *scratch, const struct net *net, const char *text)
{
    struct queue_answer exact = queue_solved(net, QUEUE_PRODUCT_FORM);
    struct queue_answer exported = queue_solved(net_exported(scratch, net), QUEUE_PRODUCT_FORM);
    struct queue_answer direct = queue_solved(net, QUEUE_CTMC);
    struct queue_answer simulated = queue_solved(net, QUEUE_SIM);
    queue_assert_agree(scratch, &exact, &exported, 0, text);
    queue_assert_agree(
        scratch, &exact, &direct,
        1e-9 + direct.last_shift + 1000 * MAX(direct.edge_probability, direct.restart_ratio), text);
    queue_assert_agree(scratch, &exact, &simulated, SIMULATED_TOLERANCE, text);
}

static void write_workload(struct buffer *text, struct random *random, const bool *is_ordered,
                           unsigned queues, bool is_open)
{
    if (is_open)
        buffer_printf(text, "    rate: %g\n", between(random, 0.1, 0.3));
    else
        buffer_printf(text, "    jobs: %u\n    think_time: %u\n", pick(random, 1, 3),
                      pick(random, 0, 2));
    buffer_printf(text, "    start: q%u\n    routes:\n", pick(random, 0, queues - 1));
    for (unsigned i = 0; i < queues; i++) {
        unsigned onward = pick(random, 0, 6);
        buffer_printf(text, "      q%u: {q%u: %u/10, done: %u/10}\n", i,
                      pick(random, 0, queues - 1), onward, 10 - onward);
    }
    buffer_append_text(text, "    service_times: {");
    for (unsigned i = 0; i < queues; i++) {
        if (!is_ordered[i])
            buffer_printf(text, "q%u: %g, ", i, between(random, 0.1, 0.5));
    }
    buffer_append_text(text, "}\n");
}

static void networks_of_several_classes(void **state)
{
    static const char *const disciplines[] = {"fcfs", "ps", "is"};
    struct scratch *scratch = *state;
    for (uint64_t seed = 0; seed < 25 * multiple; seed++) {
        struct random random = random_seeded(seed, 0);
        struct buffer text = {.allocator = &scratch->arena.allocator};
        unsigned queues = pick(&random, 2, 3), workloads = pick(&random, 1, 2);
        bool is_ordered[3];
        buffer_append_text(&text, "queues:\n");
        for (unsigned i = 0; i < queues; i++) {
            unsigned discipline = pick(&random, 0, 2), servers = pick(&random, 1, 4);
            is_ordered[i] = discipline == 0;
            buffer_printf(&text, "  q%u: {rate: %g, discipline: %s, servers: %u}\n", i,
                          between(&random, 2, 6), disciplines[discipline], servers);
        }
        buffer_append_text(&text, "workloads:\n");
        for (unsigned i = 0; i < workloads; i++) {
            buffer_printf(&text, "  w%u:\n", i);
            write_workload(&text, &random, is_ordered, queues, i == 0 && seed % 2);
        }
        check_all_methods(scratch, net_of_text(scratch, buffer_text(&text)), buffer_text(&text));
    }
}

/* A cycle of stages, each with the rate that makes its load the product of its places'. */
static void write_cycle(struct buffer *text, struct random *random, const double *loads,
                        unsigned cycle)
{
    unsigned length = pick(random, 2, 3), bags[3][3] = {0};
    double flow = between(random, 0.5, 1);
    for (unsigned i = 0; i < length * 3; i++)
        bags[i / 3][i % 3] = pick(random, 0, 4) / 3 + (pick(random, 0, 15) == 0);
    for (unsigned i = 0; i < length; i++) {
        double load = 1;
        buffer_printf(text, "  t%u-%u: {", cycle, i);
        for (unsigned side = 0; side < 2; side++) {
            buffer_append_text(text, side ? "}, out: {" : "in: {");
            for (unsigned place = 0; place < 3; place++) {
                unsigned weight = bags[(i + side) % length][place];
                load *= side ? 1 : pow(loads[place], weight);
                if (weight)
                    buffer_printf(text, "p%u: %u, ", place, weight);
            }
        }
        buffer_printf(text, "}, rate: %.17g}\n", flow / load);
    }
}

/* These reach only a part of all markings, in many ways, which is what normalising must get right.
 */
static void nets_that_are_built_to_have_a_product_form(void **state)
{
    struct scratch *scratch = *state;
    for (uint64_t seed = 0; seed < 25 * multiple; seed++) {
        struct random random = random_seeded(seed, 1);
        struct buffer text = {.allocator = &scratch->arena.allocator};
        double loads[3];
        buffer_append_text(&text, "places:\n");
        for (unsigned i = 0; i < 3; i++) {
            loads[i] = between(&random, 0.25, 0.45);
            buffer_printf(&text, "  p%u: %u\n", i, pick(&random, 0, 3));
        }
        buffer_append_text(&text, "transitions:\n");
        for (unsigned i = 0, cycles = pick(&random, 1, 3); i < cycles; i++)
            write_cycle(&text, &random, loads, i);
        check_all_methods(scratch, net_of_text(scratch, buffer_text(&text)), buffer_text(&text));
    }
}

static void raids_whose_routing_is_fitted(void **state)
{
    static const char *const workloads[] = {"rate: 9", "jobs: 2, think_time: 10ms"};
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(workloads); i++) {
        const char *text = arena_printf(
            &scratch->arena,
            "raids: {R: {disks: 3, service_time: 50ms, stripes: {1: 0.8, 2: 0.1, 3: 0.1}}}\n"
            "workloads: {w: {%s, start: R}}",
            workloads[i]);
        struct net *net = net_of_text(scratch, text);
        struct queue_answer unfitted = queue_solved(net, QUEUE_SIM), fitted;
        struct queue_settings settings = queue_test_settings(QUEUE_PRODUCT_FORM);
        struct fitted_routing routing;
        struct error error;
        assert_false(queue_solve(net, &settings, &fitted, &error));
        assert_contains(error.message, "Proposition 1 fails");

        assert_ok(fit_routing(net, &routing, &error), &error);
        double sum = 0;
        ARRAY_EACH (stripe, &routing.stripes)
            sum += stripe->fitted;
        assert_int_equal(routing.stripes.count, 7);
        assert_within(sum, 1, 1e-12);
        if (i == 1)
            assert_within(routing.stripes.items[0].fitted, 0.8 / 3, 1e-12);
        check_all_methods(scratch, net, text);
        /* The comparison can fail: it tells the two routings apart. */
        fitted = queue_solved(net, QUEUE_PRODUCT_FORM);
        assert_non_null(
            queue_difference(&fitted, &unfitted, SIMULATED_TOLERANCE, 3, &scratch->arena));
    }
}

static void write_general_net(struct buffer *text, struct random *random)
{
    buffer_append_text(text, "places:\n");
    for (unsigned i = 0; i < 4; i++)
        buffer_printf(text, "  p%u: {tokens: %u, capacity: %u}\n", i, pick(random, 0, 2),
                      pick(random, 2, 4));
    buffer_append_text(text, "transitions:\n  come: {rate: 2, out: p0}\n");
    /* Without these it could have corners that take far longer to find than any run lasts. */
    for (unsigned i = 0; i < 4; i++)
        buffer_printf(text, "  go%u: {rate: 0.4, in: p%u}\n", i, i);
    for (unsigned i = 0; i < 8; i++) {
        unsigned from = i < 4 ? i : pick(random, 0, 3), weight = i < 4 ? 1 : pick(random, 1, 2);
        unsigned to = i < 4 ? (i + 1) % 4 : pick(random, 0, 3), number = pick(random, 1, 2);
        bool is_immediate = i >= 4 && pick(random, 0, 2) > 0;
        buffer_printf(text, "  t%u: {in: {p%u: %u}, out: p%u, %s: %u, %s: %g", i, from, weight, to,
                      is_immediate ? "priority" : "servers", number,
                      is_immediate ? "weight" : "rate", between(random, 1, 3));
        if (i >= 4 && pick(random, 0, 1))
            buffer_printf(text, ", unless: {p%u: %u}", (from + 1) % 4, number);
        buffer_append_text(text, "}\n");
    }
}

static void general_nets_by_chain_and_by_simulation(void **state)
{
    struct scratch *scratch = *state;
    size_t solved = 0, trapped = 0;
    for (uint64_t seed = 0; seed < 40 * multiple; seed++) {
        struct random random = random_seeded(seed, 2);
        struct buffer text = {.allocator = &scratch->arena.allocator};
        write_general_net(&text, &random);
        const struct net *net = net_of_text(scratch, buffer_text(&text));
        struct queue_settings settings = queue_test_settings(QUEUE_CTMC);
        struct queue_answer direct;
        struct error error;
        if (!queue_solve(net, &settings, &direct, &error)) {
            assert_contains(error.message, "timeless trap");
            trapped++;
            continue;
        }
        struct queue_answer exported = queue_solved(net_exported(scratch, net), QUEUE_CTMC);
        struct queue_answer simulated = queue_solved(net, QUEUE_SIM);
        queue_assert_agree(scratch, &direct, &exported, 0, buffer_text(&text));
        queue_assert_agree(scratch, &direct, &simulated, SIMULATED_TOLERANCE, buffer_text(&text));
        solved++;
    }
    assert_true(solved >= 15 && trapped >= 1);
}

/* Too wide to eliminate, so they go through the levels: even, skewed, and with rates far apart. */
static void large_chains_match_their_product_forms(void **state)
{
    static const struct {
        unsigned tokens;
        double rates[6];
    } rings[] = {{200, {1, 1.01, 1.02}}, {200, {1, 30, 900}}, {14, {1e-4, 1, 2e-4, 1e4, 3e-4, 50}}};
    struct scratch *scratch = *state;
    for (size_t i = 0; i < COUNT_OF(rings); i++) {
        struct buffer text = {.allocator = &scratch->arena.allocator};
        unsigned count = rings[i].rates[3] > 0 ? 6 : 3;
        buffer_printf(&text, "places: {p0: %u, p1, p2, p3, p4, p5}\ntransitions:\n",
                      rings[i].tokens);
        for (unsigned j = 0; j < count; j++)
            buffer_printf(&text, "  t%u: {rate: %g, in: p%u, out: p%u}\n", j, rings[i].rates[j], j,
                          (j + 1) % count);
        const struct net *net = net_of_text(scratch, buffer_text(&text));
        struct queue_answer exact = queue_solved(net, QUEUE_PRODUCT_FORM);
        struct queue_answer direct = queue_solved(net, QUEUE_CTMC);
        assert_true(direct.states > 10000);
        queue_assert_agree(scratch, &exact, &direct, 1e-7, buffer_text(&text));
    }
}

/* An interval of 95% should miss about one time in twenty. */
static void intervals_cover_as_often_as_they_say(void **state)
{
    const struct net *net =
        net_of_text(*state, "queues: {Q: {rate: 2}}\nworkloads: {w: {rate: 1, start: Q}}");
    struct queue_settings settings = queue_test_settings(QUEUE_SIM);
    unsigned misses = 0;
    settings.firings = 20000;
    for (settings.seed = 0; settings.seed < 200; settings.seed++) {
        struct queue_answer answer;
        struct error error;
        assert_ok(queue_solve(net, &settings, &answer, &error), &error);
        struct estimate mean = queue_figure(&answer, QUEUE_PLACES, "Q", QUEUE_MEAN);
        misses += fabs(mean.mean - 1) > mean.ci95;
    }
    assert_in_range(misses, 3, 20);
}

int main(int count, char **words)
{
    const struct CMUnitTest tests[] = {
        scratch_test(networks_of_several_classes),
        scratch_test(nets_that_are_built_to_have_a_product_form),
        scratch_test(raids_whose_routing_is_fitted),
        scratch_test(general_nets_by_chain_and_by_simulation),
        scratch_test(large_chains_match_their_product_forms),
        scratch_test(intervals_cover_as_often_as_they_say),
    };
    multiple = count > 1 ? strtoull(words[1], NULL, 10) : 1;
    return cmocka_run_group_tests(tests, NULL, NULL);
}
