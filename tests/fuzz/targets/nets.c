/* Queueing models in YAML, PNML, PMIF and GPMIF. What loads is exported, and a small one solved. */
#include <stdlib.h>
#include <string.h>

#include "base/text.h"
#include "harness/model/queue/files/load.h"
#include "harness/model/queue/output/output.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/text_mutation.h"

enum {
    MOST_EXPORTED = 200, /* places and transitions */
    MOST_SOLVED = 24,
    MOST_SOLVED_TOKENS = 20,
};

static struct bytes exported(const struct net *net)
{
    struct buffer text = {.allocator = &net->arena->allocator};
    pnml_write(&text, net);
    return buffer_bytes(&text);
}

/* Without the lines of the drawing, which follows how the model was first written. */
static struct bytes meaning_of(struct bytes pnml, struct arena *arena)
{
    struct buffer kept = {.allocator = &arena->allocator};
    char *rest = memory_copy(&arena->allocator, pnml.data, pnml.size);
    for (const char *line; (line = strsep(&rest, "\n"));) {
        if (!strstr(line, " x=\""))
            buffer_printf(&kept, "%s\n", line);
    }
    return buffer_bytes(&kept);
}

static void check_export(const struct net *net)
{
    struct error error;
    struct bytes first = exported(net);
    const struct net *again = net_load(net->arena, "exported", first, &error);
    assert_ok(again, &error);
    fuzz_assert_same(meaning_of(first, net->arena), meaning_of(exported(again), net->arena),
                     "an exported net loads as the same net");
}

static bool is_quick_to_solve(const struct net *net)
{
    uint64_t tokens = 0;
    ARRAY_EACH (place, &net->places)
        tokens += place->tokens;
    return tokens <= MOST_SOLVED_TOKENS &&
           net->places.count + net->transitions.count <= MOST_SOLVED;
}

static void check_answer(const struct net *net, enum queue_method method)
{
    struct queue_settings settings = {method, .most_states = 50, .firings = 200, .runs = 2};
    struct queue_answer answer;
    struct error error;
    if (!queue_solve(net, &settings, &answer, &error)) {
        assert_true(*error.message && text_is_printable(error.message));
        return;
    }
    ARRAY_EACH (row, &answer.rows[QUEUE_PLACES]) {
        double busy = row->figures[QUEUE_UTILISATION].mean;
        if (busy < -1e-6 || busy > 1 + 1e-6 || row->figures[QUEUE_MEAN].mean < -1e-6)
            fail_msg("%s holds %g, and is busy %g of the time", row->id,
                     row->figures[QUEUE_MEAN].mean, busy);
    }
    struct fitted_routing routing = {0};
    struct queue_report report = {net, &answer, &routing};
    json_t *document = queue_to_json(&report);
    assert_non_null(document);
    json_decref(document);
}

/* A line of YAML can ask for 100,000 disks, which are honest work of many seconds here. */
static bool has_vast_raid(struct bytes input, struct arena *arena)
{
    const char *at = memory_copy(&arena->allocator, input.data, input.size);
    while ((at = strstr(at, "disks:"))) {
        at += strcspn(at, "0123456789");
        double disks = strtod(at, NULL);
        if (disks > MOST_EXPORTED && disks < 1e6)
            return true;
    }
    return false;
}

static bool run(struct bytes input, struct scratch *scratch)
{
    struct error error;
    if (has_vast_raid(input, &scratch->arena))
        return false;
    const struct net *net = net_load(&scratch->arena, "model", input, &error);
    if (!net)
        return fuzz_refused(&error, "model", NULL);
    if (net->places.count + net->transitions.count <= MOST_EXPORTED)
        check_export(net);
    if (is_quick_to_solve(net))
        check_answer(net, QUEUE_PRODUCT_FORM);
    return true;
}

static void sow(struct seeds *seeds)
{
    seeds_add_files(seeds, "topologies/models/*");
    for (size_t i = 0, count = seeds->count; i < count; i++) {
        struct error error;
        struct net *net = net_load(&seeds->scratch->arena, "model", seeds->items[i], &error);
        assert_ok(net, &error);
        if (is_quick_to_solve(net))
            seeds_add(seeds, exported(net));
    }
}

const struct fuzz_target nets_target = {"nets", run, sow, text_mutate};
