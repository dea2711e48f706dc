#include "harness/tools/cluster/errands.h"

#include <sys/wait.h>

#include "base/system/clock.h"
#include "harness/tools/cluster/launch.h"
#include "harness/tools/cluster/routes.h"

enum {
    /* Faults may break a run or two. One that never works is wrongly described. */
    HOPELESS_RUNS = 3
};

static bool is_needed(const struct tool_site *site, enum tool_command command, size_t node,
                      size_t peer)
{
    switch (site->tool->commands[command] ? command : TOOL_COMMAND_COUNT) {
    case TOOL_PROMPT:
        return node == peer;
    case TOOL_PULL:
        return topology_has_edge(site->topology, peer, node);
    case TOOL_PUSH:
        return topology_has_edge(site->topology, node, peer);
    case TOOL_EXCHANGE:
        return topology_dials(site->topology, node, peer);
    default:
        return false;
    }
}

static void on_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    errands_tend(context);
}

void errands_open(struct tool_site *site)
{
    site->errand_timer = evtimer_new(site->live->loop, on_timer, site);
    for (enum tool_command command = TOOL_PROMPT; command < TOOL_COMMAND_COUNT; command++) {
        EACH_GUEST (guest, site) {
            EACH_GUEST (peer, site) {
                if (is_needed(site, command, guest->index, peer->index))
                    *ARRAY_ADD(NULL, &site->errands) =
                        (struct tool_errand){guest, peer, .command = command};
            }
        }
    }
}

void errands_close(struct tool_site *site)
{
    ARRAY_EACH (errand, &site->errands) {
        job_kill(&errand->job);
        buffer_free(&errand->trouble);
    }
    ARRAY_FREE(NULL, &site->errands);
    event_loop_forget(&site->errand_timer);
}

static bool can_go(const struct tool_errand *errand)
{
    const struct guest *guest = errand->guest, *peer = errand->peer;
    return guest->node->state == NODE_RUNNING && peer->node->state == NODE_RUNNING &&
           (guest == peer || routes_are_whole(guest->site, guest->index, peer->index));
}

static bool must_wait(const struct tool_site *site, const struct tool_errand *errand)
{
    ARRAY_EACH (other, &site->errands) {
        bool shares = other->guest == errand->guest || other->guest == errand->peer ||
                      other->peer == errand->guest || other->peer == errand->peer;
        if (shares && job_runs(&other->job) && can_go(other))
            return true;
    }
    return false;
}

static int64_t due_ns(const struct tool_site *site, const struct tool_errand *errand)
{
    if (job_runs(&errand->job) || !can_go(errand))
        return NEVER;
    bool is_wanted = errand->done_ns < errand->wanted_ns;
    if (is_wanted && (site->sync != TOOL_SYNC_UNPROMPTED || errand->command == TOOL_PROMPT))
        return 0;
    if (site->sync == TOOL_SYNC_MANUAL || errand->command == TOOL_PROMPT)
        return NEVER;
    return errand->ended_ns + MIN(site->tool->interval_ns, NEVER / 2);
}

static void describe(const struct tool_errand *errand, struct buffer *to)
{
    static const char *const joints[TOOL_COMMAND_COUNT] = {
        [TOOL_PULL] = "from", [TOOL_PUSH] = "to", [TOOL_EXCHANGE] = "with"};
    buffer_printf(to, "%s's %s ", errand->guest->node->name, tool_command_names[errand->command]);
    if (joints[errand->command])
        buffer_printf(to, "%s %s ", joints[errand->command], errand->peer->node->name);
}

static void on_end(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    struct tool_errand *errand = context;
    struct tool_site *site = errand->guest->site;
    job_kill(&errand->job);
    int status = errand->job.process.status;
    bool has_finished = WIFEXITED(status) && site->tool->finished[WEXITSTATUS(status)];
    errand->ended_ns = site_now_ns(site);
    errand->done_ns = errand->began_ns;
    errand->has_ever_finished |= has_finished;
    errand->broken_runs = has_finished ? 0 : errand->broken_runs + 1;
    errand->trouble.size = 0;
    if (!process_succeeded(&errand->job.process)) {
        errand->guest->failure_count++;
        describe(errand, &errand->trouble);
        launch_explain(errand->guest, &errand->job, &errand->trouble);
    }
    errands_tend(site);
}

static bool begin(struct tool_site *site, struct tool_errand *errand, struct error *error)
{
    errand->began_ns = site_now_ns(site);
    errand->guest->run_count++;
    size_t peer = errand->command == TOOL_PROMPT ? ALL_PEERS : errand->peer->index;
    return launch(errand->guest, &errand->job, site->tool->commands[errand->command], peer,
                  error) &&
           job_watch(&errand->job, site->live->loop, on_end, errand, error);
}

/* Of those that could start now, the one that has waited longest. Lowers `*next_ns` to when another
 * comes due. */
static struct tool_errand *choose(struct tool_site *site, int64_t *next_ns)
{
    struct tool_errand *chosen = NULL;
    int64_t now_ns = site_now_ns(site);
    ARRAY_EACH (errand, &site->errands) {
        int64_t at_ns = due_ns(site, errand);
        if (at_ns > now_ns)
            *next_ns = MIN(*next_ns, at_ns);
        else if ((!chosen || errand->began_ns < chosen->began_ns) && !must_wait(site, errand))
            chosen = errand;
    }
    return chosen;
}

void errands_tend(struct tool_site *site)
{
    int64_t next_ns = NEVER;
    for (struct tool_errand *errand; (errand = choose(site, &next_ns));) {
        struct error error;
        if (!begin(site, errand, &error)) {
            site_break(site, &error);
            return;
        }
    }
    struct timeval wait = clock_to_timeval(MIN(next_ns - site_now_ns(site), 3600 * SECOND));
    evtimer_add(site->errand_timer, &wait);
}

static bool is_part_of(const struct tool_errand *errand, const struct round *round)
{
    size_t node = errand->guest->index, peer = errand->peer->index;
    bool sends = node == round->from && peer == round->to && errand->command != TOOL_PULL;
    bool receives = node == round->to && peer == round->from && errand->command != TOOL_PUSH;
    return !round->is_one_edge || sends || receives;
}

void errands_want(struct tool_site *site, const struct round *round)
{
    ARRAY_EACH (errand, &site->errands) {
        if (is_part_of(errand, round) && can_go(errand))
            errand->wanted_ns = MAX(errand->wanted_ns, round->began_ns);
    }
    errands_tend(site);
}

bool errands_look(struct tool_site *site, const struct round *round, enum round_state *state,
                  struct buffer *why, struct error *error)
{
    errands_want(site, round); /* some may have become possible since it began */
    ARRAY_EACH (errand, &site->errands) {
        if (!is_part_of(errand, round) || !can_go(errand))
            continue;
        bool is_busy = errand->done_ns < round->began_ns;
        bool has_failed =
            errand->trouble.size > 0 && !errand->guest->is_unmounted && !errand->peer->is_unmounted;
        if (has_failed && !errand->has_ever_finished && errand->broken_runs >= HOPELESS_RUNS)
            return error_set(error, "%s", buffer_text(&errand->trouble));
        enum round_state own = is_busy ? ROUND_BUSY : has_failed ? ROUND_FAILED : ROUND_DONE;
        if (own <= *state)
            continue;
        *state = own;
        why->size = 0;
        if (is_busy)
            describe(errand, why);
        buffer_append_text(why, is_busy ? "has not ended" : buffer_text(&errand->trouble));
    }
    return true;
}
