/* A simulated cluster that takes calls, with its messages held, which can be saved and restored.
 *
 * The runner carries out every step, so a scenario of the same steps does just the same. */
#pragma once

#include "harness/explore/calls/outline.h"
#include "harness/explore/stage.h"
#include "harness/run/task.h"

struct call_world {
    struct stage stage;
    struct node_notes *notes; /* one for each node */
    struct runner_calls saved_calls[SUBJECT_MAX_ACTIONS];
};

/* Runs the scenario's steps, which end with `hold`. Close the world even if this fails. */
bool call_world_open(struct call_world *world, const struct scenario *scenario,
                     struct failure *failure);
void call_world_close(struct call_world *world);

/* As in stage.h, and the open calls too. */
void call_world_save(struct call_world *world, size_t slot);
void call_world_restore(struct call_world *world, size_t slot);

/* Takes the steps that action.h gives. */
bool call_world_step(struct call_world *world, const struct step *step, struct failure *failure);
/* Fills in the time, the nodes and the messages. */
bool call_world_outline(struct call_world *world, struct outline *outline, struct failure *failure);
/* The nodes' facts, until the next restore. NULL with a failure. */
const struct capture *call_world_capture(struct call_world *world, struct failure *failure);
/* Ends the run as a scenario ends, and runs the checks. A failure is one of those `expected` only
 * if all the others hold. It leaves the state spent. */
bool call_world_judge(struct call_world *world, const struct check_list *expected,
                      struct failure *failure);
