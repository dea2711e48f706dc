/* The control connections that have attached as callers, such as those of `put` and `get`. This
 * belongs to the core's thread, and the core knows nothing of it.
 *
 * A caller alone gets the answers to its calls, and gets them even if the core halts. Its drafts
 * are discarded when it goes. One on the same machine may lend memory, so that its data does not
 * pass through TLS a second time. */
#pragma once

#include "base/array.h"
#include "base/error.h"
#include "node/daemon/exchange.h"
#include "proto/control.pb-c.h"

struct attached_caller {
    uint64_t connection;
    uint8_t *memory; /* NULL if it has lent none */
    size_t memory_size;
};

struct routed_call {
    uint64_t id, connection;
    bool makes_draft;
    size_t offset, size; /* of the span for its answer's data */
};

struct caller_draft {
    uint64_t file, connection;
};

/* Set `exchange`, and leave the rest zero. */
struct callers {
    struct exchange *exchange;
    ARRAY(struct attached_caller) all;
    ARRAY(struct routed_call) calls; /* that have no answer yet */
    ARRAY(struct caller_draft) drafts;
};

void callers_free(struct callers *callers);

/* If the memory is refused, the connection is a caller all the same. */
bool callers_attach(struct callers *callers, uint64_t connection, const Control__Attach *attach,
                    bool may_share, struct error *error);
/* The connection has ended. Answers that it was owed go nowhere. */
void callers_detach(struct callers *callers, uint64_t connection);

/* Takes note of a request's call, before the core sees it. With a span, it points the call's data
 * at the caller's memory. */
bool callers_admit(struct callers *callers, uint64_t connection, Control__Request *request,
                   struct error *error);
/* The core refused the call. */
void callers_withdraw(struct callers *callers, uint64_t connection, uint64_t id);
/* Sends the event to its caller. False if it answers no caller's call. */
bool callers_answer(struct callers *callers, const Control__Event *event);
/* Fills in a call that discards a draft whose caller has gone, if there is one. */
bool callers_next_discard(struct callers *callers, Control__Call *call);
/* Answers every open call as unknown. */
void callers_give_up(struct callers *callers, const char *cause);
