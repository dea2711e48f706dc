/* Everything that a core may do to the world. The daemon fills it with the real thing, and the
 * simulator with a virtual one. A core has no other way out, no globals and no threads. */
#pragma once

#include "base/log.h"
#include "node/core/files.h"
#include "node/store/store.h"
#include "proto/control.pb-c.h"

enum {
    ENV_MAX_MESSAGE_BYTES = 16 << 20,
    /* A core stops sending bulk data to a peer once this much is queued for it. The host calls
     * `work` again when the queue has drained below it. */
    ENV_SEND_WINDOW_BYTES = 2 << 20,
};

struct env {
    struct allocator *allocator;
    struct store *store;
    struct files *files; /* NULL for a protocol that has no folder */

    int64_t (*now_ns)(struct env *self);  /* steady; for timers */
    int64_t (*wall_ns)(struct env *self); /* since 1970; may jump */
    /* Never repeats an earlier start's sequence, even after a restore. */
    uint64_t (*random)(struct env *self);

    /* Copies and queues a message for a peer that the core was told is connected. Messages
     * arrive whole and in order, until the connection ends. */
    void (*send)(struct env *self, size_t peer, struct bytes message);
    /* The same, but it packs the message itself, which saves a copy. May be NULL. */
    void (*pack_and_send)(struct env *self, size_t peer, const ProtobufCMessage *message);
    size_t (*queued_bytes)(struct env *self, size_t peer);

    /* File names in the text are already escaped. */
    void (*log)(struct env *self, enum log_level level, const char *text);
    void (*notify)(struct env *self, const Control__Event *event);
};

/* Packs and sends, with as few copies as the host allows. */
void env_send_message(struct env *env, size_t peer, const ProtobufCMessage *message);
