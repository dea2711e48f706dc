#include "harness/model/queue/method.h"

#include <string.h>

enum {
    /* For a product form that is tried only to learn whether the model is stable. */
    GLANCE_STATES = 20000
};

const char *const queue_method_names[QUEUE_METHOD_COUNT] = {"auto", "product-form", "ctmc", "sim"};

static bool (*const solvers[QUEUE_METHOD_COUNT])(struct queue_task *, struct error *) = {
    [QUEUE_PRODUCT_FORM] = product_form_solve,
    [QUEUE_CTMC] = direct_solve,
    [QUEUE_SIM] = simulation_solve,
};

void queue_note(const struct queue_task *task, const char *format, ...)
{
    struct arena *arena = task->net->arena;
    va_list arguments;
    va_start(arguments, format);
    char *note = arena_vprintf(arena, format, arguments);
    va_end(arguments);
    *ARRAY_ADD(&arena->allocator, &task->answer->notes) = note;
}

static bool attempt_method(struct queue_task *task, enum queue_method method, struct error *error)
{
    struct arena scratch;
    arena_init(&scratch, NULL);
    task->scratch = &scratch;
    *task->answer = (struct queue_answer){.method = method};
    ARRAY_EACH (note, &task->net->notes)
        queue_note(task, "%s", *note);
    bool ok = solvers[method](task, error);
    task->scratch = NULL;
    arena_clear(&scratch);
    return ok;
}

static bool solve_by_cheapest(struct queue_task *task, struct error *error)
{
    const char *passed_over[QUEUE_METHOD_COUNT] = {0};
    for (enum queue_method method = QUEUE_PRODUCT_FORM; !attempt_method(task, method, error);
         method++) {
        if ((error->kind == ERROR_INPUT && !task->seems_unstable) || method == QUEUE_SIM)
            return false;
        passed_over[method] = memory_copy_text(&task->net->arena->allocator, error->message);
    }
    /* A truncation can only suspect. Runs that settle clear the model. */
    if (task->seems_unstable && task->is_unsettled)
        return error_input(error, "%s", passed_over[QUEUE_CTMC]);
    memcpy(task->answer->passed_over, passed_over, sizeof passed_over);
    return true;
}

bool queue_solve(const struct net *net, const struct queue_settings *settings,
                 struct queue_answer *answer, struct error *error)
{
    struct queue_task task = {net, *settings, .answer = answer};
    if (settings->method == QUEUE_AUTO)
        return solve_by_cheapest(&task, error);
    /* Only a product form can prove a model unstable, so it always has a look. */
    if (settings->method != QUEUE_PRODUCT_FORM) {
        task.settings.most_states = GLANCE_STATES;
        if (!attempt_method(&task, QUEUE_PRODUCT_FORM, error) && error->kind == ERROR_INPUT)
            return false;
        task.settings = *settings;
    }
    return attempt_method(&task, settings->method, error);
}

const struct estimate *queue_figures(const struct queue_answer *answer, enum queue_subject subject,
                                     const char *id)
{
    ARRAY_EACH (row, &answer->rows[subject]) {
        if (strcmp(row->id, id) == 0)
            return row->figures;
    }
    return NULL;
}
