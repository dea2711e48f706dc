/* Table 3 of Gribaudo, Iacono and Manini, and what counts as reproducing it. */
#pragma once

#include "harness/model/durability/study/study.h"

struct paper_row {
    uint32_t copies, groups, group_size, parity;
    /* The latter are by a separate program, which has the rules of docs/durability.md. */
    struct paper_figures printed, recomputed;
    bool is_long; /* many chunks outlive 10^6 h, where the paper's runs seem to have stopped */
};

enum {
    PAPER_ROW_COUNT = 10
};

extern const struct paper_row paper_rows[PAPER_ROW_COUNT];

struct durability_settings paper_row_settings(const struct paper_row *row);
/* MTTF within 5% of the recomputed value, or 10% in a long row; occupancy within 5%; and transfer
 * time within 1 ms. */
bool paper_row_holds(const struct paper_row *row, const struct durability_result *result);
