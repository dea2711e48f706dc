/* The model of a register, which holds one number or is absent. */
#pragma once

#include "harness/linearize/linearize.h"

/* The value of a register that is absent. It is shown as nil. */
#define REGISTER_NIL (UINT64_C(1) << 63)

enum register_verb {
    REGISTER_READ,   /* gave `value`, which may be nil */
    REGISTER_WRITE,  /* sets `value`, whatever was there. Writing nil deletes */
    REGISTER_CAS,    /* sets `value` if it holds `expected` */
    REGISTER_CREATE, /* sets `value` if it is absent */
    REGISTER_UPDATE, /* sets `value` if it is present */
    REGISTER_DELETE, /* makes it absent if it is present */
};

/* The `data` of an operation. */
struct register_call {
    enum register_verb verb;
    bool refused; /* the answer was that its condition did not hold; not for a read or a write */
    uint64_t value, expected;
};

/* It starts absent. For another start, change `initial_number` in a copy. Where keys start
 * differently, give each a write that ends before all else. */
extern const struct linear_model register_model;
