#include "harness/agent/agent.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/wait.h>

#include "base/log.h"
#include "base/system/clock.h"
#include "base/system/file.h"
#include "base/system/interrupt.h"
#include "harness/agent/loan.h"
#include "harness/cluster/live/node_program.h"
#include "harness/cluster/remote/keys.h"
#include "node/access/access_server.h"
#include "proto/net/address.h"

#define ROUNDS_EVERY_NS (2 * SECOND)

struct agent {
    const struct agent_settings *settings;
    struct arena arena;
    struct premises premises;
    struct lease lease; /* the resident's */
    struct tenant resident;
    struct loan loan;

    int lock, listener;
    struct identity *identity;
    struct access_server *server;
    struct event *stop_watch, *rounds;
    bool has_failed;
    struct error *error;
};

static bool house_resident(struct agent *agent, struct error *error)
{
    return !agent->lease.topology || agent->resident.premises ||
           (tenant_open(&agent->resident, &agent->premises, &agent->lease, error) &&
            tenant_act(&agent->resident, ACTION_START, error));
}

static bool check_resident(const struct agent *agent, struct error *error)
{
    return !*agent->resident.exited ||
           error_set(error, "the node ended with %s", agent->resident.exited);
}

/* One that has only just started does not catch SIGTERM yet, and has nothing to finish. */
static bool was_too_young(const struct process *process)
{
    return WIFSIGNALED(process->status) && WTERMSIG(process->status) == SIGTERM;
}

static bool evict_resident(struct agent *agent, struct error *error)
{
    struct tenant *resident = &agent->resident;
    bool stopped = !resident->premises ||
                   (tenant_act(resident, ACTION_STOP, error) &&
                    (was_too_young(&resident->process) || check_resident(agent, error)));
    tenant_close(resident);
    return stopped;
}

static bool lend(struct agent *agent, const Access__Plan *plan, struct error *error)
{
    struct loan *loan = &agent->loan;
    if (!plan || loan->topology.core)
        return error_set(error, "a run begins once, with a plan");
    if (!loan_prepare(loan, &agent->premises, plan, error))
        return false;
    /* Such a run uses the hosts' own keys, so its nodes could reach a resident. */
    for (size_t node = 0; agent->lease.topology && node < loan->topology.node_count; node++) {
        if (topology_runs_by_hand(&loan->topology, node))
            return error_set(error, "an agent that keeps a node of its own cannot join a run "
                                    "with nodes that run by hand");
    }
    return evict_resident(agent, error) && loan_begin(loan, &agent->premises, plan, error);
}

static bool serve(void *context, const Access__Request *request, Access__Reply *reply,
                  struct arena *arena, struct error *error)
{
    struct agent *agent = context;
    if (request->verb == ACCESS__VERB__BEGIN)
        return lend(agent, request->plan, error);
    if (request->verb != ACCESS__VERB__DESCRIBE)
        return loan_serve(&agent->loan, request, reply, arena, error);
    reply->description = arena_new(arena, 1, sizeof *reply->description);
    access__description__init(reply->description);
    reply->description->is_agent = true;
    return true;
}

static void on_left(void *context)
{
    struct agent *agent = context;
    agent->has_failed |= !loan_end(&agent->loan, &agent->premises, agent->error) ||
                         !house_resident(agent, agent->error);
}

/* A container's first process inherits whatever `docker exec` leaves behind. */
static void reap_orphans(const struct agent *agent)
{
    siginfo_t child = {0};
    while (waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0 && child.si_pid != 0 &&
           child.si_pid != agent->resident.process.pid &&
           child.si_pid != agent->loan.tenant.process.pid)
        waitpid(child.si_pid, NULL, 0);
}

static void on_wake(evutil_socket_t fd, short what, void *agent)
{
    (void)fd, (void)what;
    reap_orphans(agent);
}

static bool is_well(struct agent *agent, struct error *error)
{
    struct proxy *proxy =
        agent->loan.files ? agent->loan.tenant.links.proxy : agent->resident.links.proxy;
    return !agent->has_failed && check_resident(agent, error) &&
           (!proxy || proxy_check(proxy, error));
}

static bool claim_directory(struct agent *agent, struct error *error)
{
    const char *given = agent->settings->directory;
    char real[PATH_MAX];
    if (!file_make_directories(given, error))
        return false;
    if (!realpath(given, real))
        return error_errno(error, errno, "find %s", given);
    agent->premises.directory = memory_copy_text(&agent->arena.allocator, real);
    const char *lock = arena_printf(&agent->arena, "%s/.agent", real);
    agent->lock = open(lock, O_RDWR | O_CREAT | O_CLOEXEC, 0644);
    if (agent->lock >= 0 && flock(agent->lock, LOCK_EX | LOCK_NB) == 0)
        return true;
    return errno == EWOULDBLOCK ? error_set(error, "another agent is using %s", given)
                                : error_errno(error, errno, "lock %s", lock);
}

static bool read_settings(struct agent *agent, struct error *error)
{
    const struct agent_settings *settings = agent->settings;
    const struct topology *topology = settings->topology;
    struct lease *lease = &agent->lease;
    *lease = (struct lease){.topology = topology, .shares_log = true};
    if (topology && !topology_find(topology, settings->name, &lease->node, error))
        return false;
    if (topology && !topology->settings[lease->node].has_agent)
        return error_input(error, "the topology must give %s an address, and `agent: true`",
                           settings->name);
    return keys_find(settings->keys, settings->name, &agent->arena, &lease->identity, error) &&
           (agent->identity = identity_load(&lease->identity, error)) &&
           node_program_find(&agent->premises.program, &agent->arena, error);
}

static bool open_access(struct agent *agent, struct error *error)
{
    const char *address = address_beside(agent->premises.listen, PORT_STEP_ACCESS, &agent->arena);
    agent->listener = address_listen(address, error);
    if (agent->listener < 0)
        return false;
    agent->server = access_server_new(agent->premises.loop, agent->listener, agent->identity,
                                      &(struct access_handler){agent, serve, on_left});
    log_line(LOG_INFO, "a harness may borrow this host, at %s", address);
    return true;
}

static bool work(struct agent *agent, int stop_fd, struct error *error)
{
    struct event_base *loop = agent->premises.loop = event_loop_new(error);
    if (!loop || !(agent->stop_watch = event_loop_watch(loop, stop_fd, on_wake, agent, error)))
        return false;
    struct timeval every = clock_to_timeval(ROUNDS_EVERY_NS);
    agent->rounds = event_new(loop, -1, EV_PERSIST, on_wake, agent);
    event_add(agent->rounds, &every);
    bool ok = loan_end(&agent->loan, &agent->premises, error) && house_resident(agent, error) &&
              (!agent->settings->testbed || open_access(agent, error));
    while (ok && !interrupt_seen()) {
        event_base_loop(loop, EVLOOP_ONCE);
        ok = is_well(agent, error);
    }
    access_server_free(agent->server);
    struct error later;
    ok &= loan_end(&agent->loan, &agent->premises, ok ? error : &later);
    return evict_resident(agent, ok ? error : &later) && ok;
}

bool agent_run(const struct agent_settings *settings, struct error *error)
{
    struct agent agent = {.settings = settings,
                          .premises.listen = settings->listen,
                          .lock = -1,
                          .listener = -1,
                          .error = error};
    int stop_fd = interrupt_catch(error);
    if (stop_fd < 0)
        return false;
    arena_init(&agent.arena, NULL);
    bool ok = read_settings(&agent, error) && claim_directory(&agent, error) &&
              work(&agent, stop_fd, error);
    event_loop_forget(&agent.stop_watch);
    event_loop_forget(&agent.rounds);
    if (agent.premises.loop)
        event_base_free(agent.premises.loop);
    identity_free(agent.identity);
    descriptor_close(&agent.listener);
    descriptor_close(&agent.lock);
    arena_clear(&agent.arena);
    interrupt_release();
    return ok;
}
