#include "tests/support/queue_models.h"

#include <math.h>

#include "harness/model/queue/files/load.h"
#include "harness/model/queue/output/output.h"

/* Thousands of figures are compared, so each gets about six standard errors. */
#define AGREEING_INTERVALS 3.0

struct net *net_of_text(struct scratch *scratch, const char *text)
{
    struct error error;
    struct net *net = net_load(&scratch->arena, "m", bytes_of_text(text), &error);
    assert_ok(net, &error);
    return net;
}

struct net *net_of_file(struct scratch *scratch, const char *path)
{
    struct error error;
    struct net *net = net_load_file(&scratch->arena, path, &error);
    assert_ok(net, &error);
    return net;
}

struct net *net_exported(struct scratch *scratch, const struct net *net)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    pnml_write(&text, net);
    return net_of_text(scratch, buffer_text(&text));
}

struct queue_settings queue_test_settings(enum queue_method method)
{
    struct queue_settings settings = QUEUE_DEFAULTS;
    settings.method = method;
    settings.firings = 100000;
    settings.most_states = 50000;
    return settings;
}

struct queue_answer queue_solved(const struct net *net, enum queue_method method)
{
    struct queue_settings settings = queue_test_settings(method);
    struct queue_answer answer;
    struct error error;
    assert_ok(queue_solve(net, &settings, &answer, &error), &error);
    return answer;
}

struct estimate queue_figure(const struct queue_answer *answer, enum queue_subject subject,
                             const char *id, enum queue_figure figure)
{
    const struct estimate *figures = queue_figures(answer, subject, id);
    if (!figures)
        test_abort(__FILE__, __LINE__, id);
    return figures[figure];
}

const char *queue_difference(const struct queue_answer *exact, const struct queue_answer *other,
                             double tolerance, double intervals, struct arena *arena)
{
    for (size_t subject = 0; subject < QUEUE_SUBJECT_COUNT; subject++) {
        assert_int_equal(exact->rows[subject].count, other->rows[subject].count);
        for (size_t i = 0; i < exact->rows[subject].count * QUEUE_FIGURE_COUNT; i++) {
            size_t figure = i % QUEUE_FIGURE_COUNT;
            const struct queue_row *row = &exact->rows[subject].items[i / QUEUE_FIGURE_COUNT];
            struct estimate got =
                other->rows[subject].items[i / QUEUE_FIGURE_COUNT].figures[figure];
            double wanted = row->figures[figure].mean;
            double margin = tolerance * MAX(wanted, 1) + (got.ci95 > 0 ? intervals * got.ci95 : 0);
            /* A run may see too few tokens leave to say how long they stay. */
            bool is_unseen = figure == QUEUE_RESPONSE_TIME && other->method == QUEUE_SIM &&
                             row->figures[QUEUE_THROUGHPUT].mean < 0.05;
            if (!is_unseen && !(isnan(wanted) && isnan(got.mean)) &&
                !(fabs(got.mean - wanted) <= margin))
                return arena_printf(arena, "figure %zu of %s is %.12g by %s, but %.12g ± %g by %s",
                                    figure, row->id, wanted, queue_method_names[exact->method],
                                    got.mean, got.ci95, queue_method_names[other->method]);
        }
    }
    return NULL;
}

void queue_assert_agree(struct scratch *scratch, const struct queue_answer *exact,
                        const struct queue_answer *other, double tolerance, const char *model)
{
    const char *difference =
        queue_difference(exact, other, tolerance, AGREEING_INTERVALS, &scratch->arena);
    if (!difference)
        return;
    fprintf(stderr, "%s\n", model);
    test_abort(__FILE__, __LINE__, difference);
}

void test_within(const char *file, int line, double value, double expected, double margin)
{
    char message[200];
    snprintf(message, sizeof message, "%.12g is not within %g of %.12g", value, margin, expected);
    if (!(fabs(value - expected) <= margin))
        test_abort(file, line, message);
}
