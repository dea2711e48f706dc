/* The step `attrition`: servers fail as in the durability model, each as a Poisson process, and are
 * back at once, empty. Meanwhile a client reads, and the stores are captured at even intervals. The
 * step notes its settings in the history, so that all else can be worked out from that alone. */
#pragma once

#include "harness/history/history.h"
#include "harness/scenario/own_step.h"

enum {
    ATTRITION_SAMPLES = 41 /* the first at its start, and the last at its end */
};

struct attrition_settings {
    int64_t duration_ns;
    int64_t mttf_ns;  /* of each server */
    double read_rate; /* a second, while all chunks are alive */
};

extern const struct own_step attrition_step;

/* Whether the event is the note with which such a step begins. */
bool attrition_read_note(const struct history_event *event, struct attrition_settings *settings);
