#include "harness/cli/command.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>

#include "base/suggest.h"
#include "base/system/file.h"
#include "base/units.h"
#include "harness/model/queue/files/load.h"
#include "harness/model/queue/output/output.h"

enum {
    MOST_STATES = 500000000,
    MOST_RUNS = 10000,
    LEAST_FIRINGS_OF_RUN = 100,
};

static bool read_queue_settings(const struct invocation *invocation,
                                struct queue_settings *settings, struct error *error)
{
    const char *method = flag_text(invocation, "method"),
               *warm_up = flag_text(invocation, "warm-up");
    size_t index = QUEUE_AUTO;
    if ((method && !suggest_choose(method, queue_method_names, QUEUE_METHOD_COUNT, "method", &index,
                                   error)) ||
        !flag_count(invocation, "max-states", &settings->most_states, error) ||
        !flag_count(invocation, "firings", &settings->firings, error) ||
        !flag_count(invocation, "runs", &settings->runs, error) ||
        !flag_count(invocation, "seed", &settings->seed, error))
        return false;
    settings->method = (enum queue_method)index;
    if (warm_up && !units_parse_share(warm_up, &settings->warm_up, error))
        return error_wrap(error, "--warm-up");
    if (settings->warm_up > 0.9)
        return error_input(error, "--warm-up must be at most 90%%");
    if (settings->most_states < 1 || settings->most_states > MOST_STATES)
        return error_input(error, "--max-states must be from 1 to %d", MOST_STATES);
    if (settings->runs < 2 || settings->runs > MOST_RUNS)
        return error_input(error, "--runs must be from 2 to %d", MOST_RUNS);
    return settings->firings >= settings->runs * LEAST_FIRINGS_OF_RUN ||
           error_input(error, "--firings must be at least %" PRIu64 ", which is %d for each run",
                       settings->runs * LEAST_FIRINGS_OF_RUN, LEAST_FIRINGS_OF_RUN);
}

/* In place and not by a rename, so that the path may be a pipe or a device. Frees the text. */
static bool save_text(const char *path, struct buffer *text, struct error *error)
{
    int file = open(path, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
    int code = file < 0 ? errno : descriptor_write(file, buffer_bytes(text));
    descriptor_close(&file);
    buffer_free(text);
    return code == 0 || error_errno(error, code, "write %s", path);
}

static bool export_net(const char *path, const struct net *net, struct error *error)
{
    const char *hidden = pnml_hidden_meaning(net);
    struct buffer text = {0};
    pnml_write(&text, net);
    if (hidden)
        fprintf(stderr, "PNML cannot say that %s. Replibed reads it back; other tools will not.\n",
                hidden);
    return save_text(path, &text, error);
}

static bool answer_model(const struct invocation *invocation, struct error *error)
{
    const char *pnml = flag_text(invocation, "pnml"), *page = flag_text(invocation, "report");
    struct queue_settings settings = QUEUE_DEFAULTS;
    struct fitted_routing routing = {0};
    struct queue_answer answer;
    if (!read_queue_settings(invocation, &settings, error))
        return false;
    struct net *net = net_load_file(invocation->arena, invocation->arguments.items[0], error);
    /* The export comes first, so that a model that cannot be solved here can go elsewhere. */
    if (!net || (flag_text(invocation, "fit-routing") && !fit_routing(net, &routing, error)) ||
        (pnml && !export_net(pnml, net, error)) || !queue_solve(net, &settings, &answer, error))
        return false;
    struct queue_report report = {net, &answer, &routing};
    struct buffer text = {0};
    if (page)
        queue_format_page(&text, &report);
    if (page && !save_text(page, &text, error))
        return false;
    if (invocation->json)
        command_print_json(queue_to_json(&report));
    else
        queue_print(stdout, &report);
    return true;
}

static enum exit_status run(const struct invocation *invocation)
{
    struct error error;
    return answer_model(invocation, &error) ? EXIT_HELD : command_fail(invocation, &error);
}

static const struct flag flags[] = {
    {"method", "METHOD",
     "product-form, ctmc or sim; auto, the default, takes the first that applies"},
    {"fit-routing", NULL, "give each RAID the shares of stripes that make a product form"},
    {"report", "FILE", "write an HTML page, with a drawing of the net"},
    {"pnml", "FILE", "export the model as a Petri net"},
    {"max-states", "N", "the most states to solve directly; 2000000 unless given"},
    {"firings", "N", "timed firings to simulate, over all runs; 10000000 unless given"},
    {"runs", "N", "independent runs, for the intervals; 20 unless given"},
    {"warm-up", "SHARE", "of each run, left out of the figures; 20% unless given"},
    {"seed", "N", "for the simulation; 1 unless given"},
    {0},
};

const struct command queue_command = {
    .name = "model queue",
    .arguments = "FILE",
    .least_arguments = 1,
    .most_arguments = 1,
    .summary = "solve a queueing network or a Petri net, such as a model of a RAID",
    .details =
        "FILE is PMIF 2.0, GPMIF, PNML or YAML; topologies/models/ has examples. It gives the\n"
        "mean occupancy, utilisation, throughput and response time in the long run.",
    .example = "replibed model queue topologies/models/raid.yaml --report raid.html",
    .flags = flags,
    .run = run,
};
