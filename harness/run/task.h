/* The inside of the runner: its state, and the tasks that carry out steps.
 *
 * A kind of step has one function, which is called each time its task wakes. It does what can be
 * done now, and either ends the step or returns `task_wait(...)`. No function here lets time pass
 * but by returning, which is what lets tasks interleave. */
#pragma once

#include "harness/measure/observer.h"
#include "harness/run/link_state.h"
#include "harness/run/runner.h"

#define DEFAULT_WITHIN_NS (60 * SECOND)

struct runner_disk {
    struct step step; /* the last `disk` step; zeroed before the first */
    int64_t set_ns;
    int64_t review_ns; /* when to look at its trap, or recover from it; or NEVER */
    enum disk_state state;
    bool has_sprung, is_recovering;
    bool is_trapped; /* the trap has ended the process, and the history does not say so yet */
    int64_t trapped_ns;
};

struct runner_node {
    struct arena arena;            /* holds the status */
    const Control__Status *status; /* NULL until it has answered, since it last started */
    uint64_t earlier_sent, earlier_received, sent, received; /* bytes, in past starts and this */
    int64_t clock_offset_ns;
    bool clock_is_stale; /* its process has yet to hear of the offset */
    bool is_unmounted, has_started;
    int64_t paused_ns; /* when it was last paused */
    struct runner_disk disk;
};

struct open_call {
    uint64_t id;
    size_t node;
    int64_t began_ns;
    int64_t due_ns; /* put off by each pause of its node */
};

struct call_end {
    const Control__Answer *answer; /* in the history; NULL while the call is open */
    enum answerer by;
};

struct runner_calls {
    ARRAY(struct open_call) open; /* in order of id */
    int64_t review_ns;            /* none is due before this */
    int64_t patience_ns;
    uint64_t last_id;
    /* One for each call of the present step, which are the last ones. */
    ARRAY(struct call_end) answers;
};

struct runner {
    const struct topology *topology;
    struct cluster *cluster;
    struct runner_settings settings;
    struct history history;
    struct runner_node *nodes;
    struct runner_link *links; /* a matrix, like the topology's */
    struct arena scratch;      /* cleared by whoever has used it, before it returns */
    uint64_t stream_count;
    struct random contents;    /* seeds for writes that name only a size */
    struct observer *observer; /* or NULL */
    int64_t late_ns;           /* of the operation that a workload is making */
    struct runner_calls calls;
    uint64_t news_count; /* of answers and `own` events */
    bool awaits_news;    /* the next one ends the wait that is going on */
    bool has_traps;      /* some step has set one */
    bool is_tracing;
    int64_t traced_until_ns;
    bool has_failure; /* within the present step */
    struct error failure;
};

struct task {
    const struct step *step;
    int64_t began_ns, wake_ns;
    bool is_waiting, awaits_news;
    uint64_t news_count; /* the runner's, when it last woke */
    bool is_futile;      /* a step that may fail did */
    struct arena arena;
    void *state; /* the kind's own, in the arena; NULL at the first call */
    struct task *children;
    size_t child_count;
};

typedef enum step_end step_function(struct runner *runner, struct task *task, struct error *error);

struct behaviour {
    step_function *function;
    bool traces_itself; /* or leaves that to the steps that it comes to */
};

step_function run_operation, run_link_fault, run_reset, run_node_action, run_clock, run_gc,
    run_workload, run_nemesis, run_converge, run_sync, run_expect, run_read_journal, run_simulate,
    run_hold, run_deliver, run_disk, run_corrupt;

/* Runs one task to its end. With a NULL `function`, the step's kind says which. */
enum step_end task_run(struct runner *runner, const struct step *step, step_function *function,
                       struct error *error);
/* Carries out a step that never waits, on behalf of another. */
bool task_perform(struct runner *runner, const struct step *step, struct error *error);

enum step_end task_wait(struct task *task, int64_t until_ns);
/* The same, but it wakes sooner when any call is answered, or a node's `own` event has been added
 * to the history. `until_ns` may be NEVER while a call is open. */
enum step_end task_await(struct runner *runner, struct task *task, int64_t until_ns);
/* Waits a little before another look at a condition: longer, the longer it has been since then. */
enum step_end task_poll(struct runner *runner, struct task *task, int64_t since_ns);
/* Ends a step whose time has run out, as an expectation that failed. The error says why. */
enum step_end task_time_out(struct runner *runner, const struct error *error);
/* When the step's `within`, or the default, runs out. */
int64_t task_deadline_ns(const struct task *task);

static inline enum step_end done_if(bool ok)
{
    return ok ? STEP_DONE : STEP_BROKE;
}

static inline int64_t runner_now_ns(const struct runner *runner)
{
    return runner->cluster->now_ns(runner->cluster);
}

static inline enum node_state runner_node_state(const struct runner *runner, size_t node)
{
    return runner->cluster->state(runner->cluster, node);
}

static inline struct runner_link *runner_link(const struct runner *runner, size_t from, size_t to)
{
    return &runner->links[from * runner->topology->node_count + to];
}

/* Starts a node that is down, and unlike a step, lets no events in. */
bool runner_restart(struct runner *runner, size_t node, struct error *error);
/* A stream of the seed that nothing else in the run uses. */
uint64_t runner_new_stream(struct runner *runner);
/* Gives a write or an append that names only a size the seed of its content. */
void runner_seed_content(struct runner *runner, struct step *step);
void runner_warn(struct runner *runner, const char *format, ...) PRINTF_LIKE(2);
/* Says why the run's figures may not be those of the system alone. */
void runner_doubt(struct runner *runner, const char *format, ...) PRINTF_LIKE(2);
/* Lets time pass. A time that has passed already takes in the events that are waiting. */
bool runner_run_until(struct runner *runner, int64_t until_ns, struct error *error);
/* An answer or an `own` event has been recorded. */
void runner_note_news(struct runner *runner);
/* The step has lifted a fault, so the time to converge starts. */
void runner_note_heal(struct runner *runner, const struct step *step);
/* Call before a link's shape changes. */
bool runner_read_link(struct runner *runner, size_t from, size_t to, struct error *error);
/* Puts the step in the history as text. */
void runner_record_step(struct runner *runner, const struct step *step);
/* Adds the step to the trace, after a sleep for any time that passed before it began. With a NULL
 * step, only the sleep. */
void runner_trace(struct runner *runner, const struct step *step, int64_t began_ns);
