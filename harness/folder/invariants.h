/* What must hold of the databases whenever they are captured. */
#pragma once

#include "harness/check/finding.h"
#include "harness/folder/facts.h"

/* One capture, with what came before it. */
struct moment {
    struct judge *judge;
    const struct capture *capture;
    struct past past;
    struct findings *findings;
};

typedef void invariant(struct moment *moment);

invariant invariant_tree, invariant_version_vectors, invariant_gc_safe;
