/* Judges every state of a subject that a bounded number of actions can reach. It knows no protocol.
 *
 * It searches depth first, from saved states, to depth 1, then 2, and so on, so what it finds is
 * among the shortest. Three things spare it work:
 *
 * - Hashing. A state is expanded once in a round, and only from a shortest path.
 * - Partial-order reduction. An action sleeps after a greater one that it commutes with, until one
 *   comes that it does not commute with.
 * - Prediction. What an action does to its parts is remembered, so a state that is known already is
 *   recognised without being made.
 *
 * These are sound together. Take the shortest paths to a state, and the first of those in the order
 * of actions. No action on it sleeps, or moving that action forward would give an earlier path.
 * Each of its prefixes is likewise the first path to its own state, and actions are tried in order,
 * so the prefix arrives before any other of its length and is expanded. Forgetting only adds work.
 *
 * Where some actions are free, a round follows those to their end, and the depth counts the others.
 * All paths to a state then count the same, and the first in the order of actions takes the place
 * of the shortest. Until a cycle is met, an action that sleeps leads to a state that is done with,
 * so the first cycle is not missed. Prediction is left to such a subject.
 *
 * Each state belongs to one share, by its hash. Every share walks the whole space, which prediction
 * makes cheap, and judges only its own states. */
#pragma once

#include "harness/explore/subject.h"
#include "harness/trial/share.h"

enum {
    SEARCH_MAX_DEPTH = 60
};

struct search_plan {
    unsigned depth;
    unsigned loop_length; /* how many internal actions a hunt for a loop may add; 0 for no hunts */
    size_t memory_bytes;
    struct share share;
    bool unreduced; /* neither sleep nor predict, to test those against */
    /* Called now and then, and for each state that was judged. Either may be NULL. */
    void *context;
    void (*pulse)(void *context);
    void (*judged)(void *context, uint64_t state);
};

/* The way to the present state, and what is wrong there. */
struct search_trail {
    uint64_t actions[SUBJECT_MAX_ACTIONS];
    size_t length;
    size_t loop_length; /* if it ends in a loop, how many of its actions that has */
    struct failure failure;
};

/* Kept up to date at every step, so that it tells where the search was even if the subject crashes.
 */
struct search_report {
    uint64_t states;    /* judged */
    uint64_t sequences; /* tried, that ended in one of those */
    uint64_t executed;  /* actions that were carried out, rather than predicted */
    uint64_t shapes;    /* visited in hunts for loops */
    uint64_t hunts_cut; /* times that a hunt reached its length */
    uint64_t forgotten; /* states dropped for lack of memory, which may be judged again */
    unsigned depth;     /* that is covered so far */
    bool exhausted;     /* no deeper search would reach a new state */
    double fraction;    /* of the present round, roughly */
    uint64_t reached[SUBJECT_MAX_LANDMARKS]; /* how many states showed each landmark */
    uint64_t expected_count;                 /* of states that failed as expected */
    struct search_trail expected;            /* to the first of those */
    struct search_trail trail;
};

/* The report must start zeroed. False if it ends at a failure, which its trail then has. */
bool search_run(struct subject *subject, const struct search_plan *plan,
                struct search_report *report);
