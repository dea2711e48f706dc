/* The steps that a tool can take, and those that it takes in a way of its own. */
#pragma once

#include "harness/run/task.h"

/* Named one by one, so that a new kind is refused until it is known to work. */
#define TOOL_STEPS                                                                                 \
    ((STEP_BIT(STEP_MOVE_IN + 1) - 1) | STEP_BIT(STEP_PARTITION) | STEP_BIT(STEP_CUT) |            \
     STEP_BIT(STEP_LINK) | STEP_BIT(STEP_RESET) | STEP_BIT(STEP_HEAL) | STEP_BIT(STEP_KILL) |      \
     STEP_BIT(STEP_STOP) | STEP_BIT(STEP_START) | STEP_BIT(STEP_PAUSE) | STEP_BIT(STEP_RESUME) |   \
     STEP_BIT(STEP_WIPE) | STEP_BIT(STEP_SNAPSHOT) | STEP_BIT(STEP_RESTORE) |                      \
     STEP_BIT(STEP_UNMOUNT) | STEP_BIT(STEP_MOUNT) | STEP_BIT(STEP_WORKLOAD) |                     \
     STEP_BIT(STEP_NEMESIS) | STEP_BIT(STEP_PARALLEL) | STEP_BIT(STEP_REPEAT) |                    \
     STEP_BIT(STEP_SLEEP) | STEP_BIT(STEP_CONVERGE) | STEP_BIT(STEP_SYNC) | STEP_BIT(STEP_EXPECT))

/* Not the loss of a tool's state, from which few promise to recover by themselves. */
#define TOOL_USUAL_FAULTS                                                                          \
    (FAULT_BIT(FAULT_PARTITION) | FAULT_BIT(FAULT_CUT) | FAULT_BIT(FAULT_RESET) |                  \
     FAULT_BIT(FAULT_LINK) | FAULT_BIT(FAULT_KILL) | FAULT_BIT(FAULT_STOP) |                       \
     FAULT_BIT(FAULT_PAUSE))

bool tool_accepts_step(const struct step *step, const struct topology *topology,
                       struct error *error);

extern const struct behaviour tool_behaviours[STEP_KIND_COUNT];

/* In converge.c. */
step_function tool_converge;
