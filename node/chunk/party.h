/* What the master, a server and a client have in common. A role's state starts with one of these,
 * and knows the other nodes by their indexes among the members. */
#pragma once

#include "base/random.h"
#include "node/chunk/options.h"
#include "node/core/outbox.h"
#include "proto/chunk.pb-c.h"

#define NOBODY UINT32_MAX

enum {
    SLICE_BYTES = 1 << 20, /* the most that one read asks for */
    MOST_READ_PARTS = 32,  /* the chunks that a call reads at once */
    MAX_PATH_BYTES = 4096,
    MAX_LOCATION_SERVERS = 64,
};

struct party {
    const struct role *role;
    struct env *env;
    struct allocator *allocator;
    const struct core_config *config;
    const int64_t *options;
    uint64_t chunk_size;
    uint32_t self, master, member_count;
    size_t *peer_of;      /* by member, while it is connected; otherwise SIZE_MAX */
    struct outbox outbox; /* committed and sent at the end of each slice of work */
    struct arena scratch; /* cleared after each event */
    struct random random;
    int64_t now_ns, wake_ns;
};

/* These are those of struct core_type. */
struct role {
    size_t state_bytes;
    bool (*open)(struct party *party, struct error *error); /* close follows, even if it fails */
    void (*close)(struct party *party);
    void (*connected)(struct party *party, uint32_t member);
    void (*disconnected)(struct party *party, uint32_t member);
    /* False if the frame is not one that this member may send. */
    bool (*receive)(struct party *party, uint32_t from, const Chunk__Frame *frame);
    void (*command)(struct party *party, const Control__Request *request);
    void (*work)(struct party *party);
    void (*describe)(struct party *party, Control__Status *status, struct arena *arena);
    uint64_t (*fingerprint)(struct party *party);
};

extern const struct role master_role, server_role, client_role;

/* A message that lasts until the end of the block. */
#define MESSAGE(Type, type, ...)                                                                   \
    (&(Chunk__##Type){.base = PROTOBUF_C_MESSAGE_INIT(&chunk__##type##__descriptor), __VA_ARGS__})
#define FRAME(CASE, field, value)                                                                  \
    MESSAGE(Frame, frame, .body_case = CHUNK__FRAME__BODY_##CASE, .field = (value))

/* Any number may be given to these three. */
bool party_has_role(const struct party *party, uint32_t member, enum chunk_role role);
bool party_reaches(const struct party *party, uint32_t member);
const char *party_name(const struct party *party, uint32_t member);

/* Both drop a frame for a member that is not connected. The first waits for the commit. */
void party_send(struct party *party, uint32_t to, const Chunk__Frame *frame);
void party_send_now(struct party *party, uint32_t to, const Chunk__Frame *frame);

/* Whether that time has come. If not, and this is called from `work`, the core will work then. */
bool party_is_due(struct party *party, int64_t time_ns);
/* Not 0. */
uint64_t party_new_id(struct party *party);
void party_log(struct party *party, enum log_level level, const char *format, ...) PRINTF_LIKE(3);

/* Hashes numbers of any type, for a fingerprint. */
#define HASH(seed, ...)                                                                            \
    hash_bytes(seed, (uint64_t[]){__VA_ARGS__}, sizeof((uint64_t[]){__VA_ARGS__}))
