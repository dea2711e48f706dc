/* A client. A call is carried out as parts: one for each chunk that it reads or changes, and one
 * for each errand to the master. A part finds its chunk, talks to the servers, and tries again by
 * itself. A call's plan only decides which parts there are, and what their ends mean. */
#pragma once

#include "base/list.h"
#include "base/table.h"
#include "node/chunk/party.h"
#include "node/store/digest.h"

/* As the index of an ask, for one that is about the file alone. */
#define NO_INDEX UINT64_MAX

enum {
    MOST_RESTARTS = 32 /* of a call, whose file keeps being replaced */
};

/* A request that has no answer yet. */
struct ticket {
    uint64_t id;
    uint32_t member;
    size_t slot; /* among the location's servers, or the group's blocks */
};

enum part_stage {
    PART_SEEKING, /* it needs a reply from the master, or from the cache */
    PART_ASKING,
    PART_ACTIVE,
    PART_ENDED,
};

struct part {
    struct list link;
    struct chunk_call *call;
    const struct part_type *type; /* NULL for an errand, which ends with the reply */
    enum part_stage stage;
    Chunk__Ask ask;
    struct arena arena; /* holds the reply, and whatever else lasts for one attempt */
    const Chunk__Reply *reply;
    ARRAY(struct ticket) tickets;
    int64_t retry_ns;
    unsigned failures;

    uint64_t offset, size; /* within the chunk */
    uint64_t moved_bytes, most_moved_bytes;
    bool may_have_acted;    /* an attempt has no answer, or one that does not say */
    Chunk__Refusal refusal; /* how it ended. ABSENT also if the call's file has been replaced */
    uint64_t length;        /* of the chunk, when it ended */

    /* A read. */
    uint64_t stamp, basis; /* of the last slice */
    uint64_t tried;        /* a bit for each of the location's servers */
    struct digester digester;
    struct buffer data;
    struct bytes *slices; /* of a decode, by block */
    struct arena slice_arena;
    size_t slice_count;

    /* A mutation. */
    Chunk__Mutation mutation;
    uint64_t source_offset; /* in the call's content */
    bool is_executing;
};

struct chunk_client;

struct part_type {
    /* Sends whatever can be sent. It is called often. */
    void (*go)(struct chunk_client *client, struct part *part);
    /* The result is NULL if the connection has ended. */
    void (*take)(struct chunk_client *client, struct part *part, struct ticket ticket,
                 const Chunk__Result *result);
};

struct chunk_call {
    struct list link, parts;
    Control__Call request; /* its path and data are the call's own */
    int64_t deadline_ns;
    char *trouble; /* the last, or NULL */
    bool is_answered, has_acted;
    bool owns_draft; /* its file, which is given up unless it is published */

    unsigned stage, restarts;
    uint64_t file; /* that it has been dealing with, or 0 */
    uint64_t next_index, chunk_count, file_size, done_bytes;
    struct buffer data, digests;
};

struct client_draft {
    struct list link;
    uint64_t id;
    int64_t expiry_ns;
};

struct distance {
    int64_t round_trip_ns, pinged_ns;
    bool awaits_pong;
};

struct chunk_client {
    struct party party;
    struct list calls, drafts;
    uint64_t last_ticket;
    struct table cache, cached_paths;
    struct list cached;         /* the oldest first */
    struct distance *distances; /* by member */
    uint64_t call_count, retry_count, decoded_count;
};

/* calls.c */
void call_begin(struct chunk_client *client, const Control__Call *request);
void calls_work(struct chunk_client *client);
void calls_free(struct chunk_client *client);
/* These end the call. The second gives UNKNOWN if it may have had an effect, and else FAILED. */
void call_answer(struct chunk_client *client, struct chunk_call *call, Control__Answer *answer);
void call_fail(struct chunk_client *client, struct chunk_call *call, const char *why);
void call_note_trouble(struct chunk_client *client, struct chunk_call *call, const char *trouble);
/* It has made progress, so its time starts again. */
void call_extend(struct chunk_client *client, struct chunk_call *call);
/* The length of what it writes. */
uint64_t call_written_bytes(const struct chunk_call *call);
/* Its first part if that has ended; or NULL. */
struct part *call_ended_part(const struct chunk_call *call);

/* The plans, in reading.c, writing.c and errands.c. Each goes as far as it can, and is false if it
 * did nothing. */
typedef bool call_plan(struct chunk_client *client, struct chunk_call *call);
call_plan plan_read, plan_change, plan_replace, plan_fill_draft;
call_plan plan_delete, plan_list, plan_draft, plan_publish, plan_discard;
/* Begins a new draft as the call's file. */
void errand_draft(struct chunk_client *client, struct chunk_call *call);
void errand_publish(struct chunk_client *client, struct chunk_call *call, uint64_t size);
/* Answers the call as its errand ended, if that has. */
call_plan errand_conclude;

/* drafts.c: the master keeps only the drafts that their client still names. */
struct client_draft *draft_new(struct chunk_client *client);
/* Counts as a use. NULL if it has been given up. */
struct client_draft *draft_use(struct chunk_client *client, uint64_t id);
void draft_forget(struct chunk_client *client, uint64_t id, bool tells_master);
void drafts_announce(struct chunk_client *client);
void drafts_expire(struct chunk_client *client);
void drafts_free(struct chunk_client *client);

/* parts.c */
struct part *part_new(struct chunk_client *client, struct chunk_call *call,
                      const struct part_type *type, Chunk__Ask__Kind kind, uint64_t index);
void part_free(struct chunk_client *client, struct part *part);
void parts_free(struct chunk_client *client, struct chunk_call *call);
void part_advance(struct chunk_client *client, struct part *part);
void part_expect(struct chunk_client *client, struct part *part, struct ticket ticket);
void part_note_progress(struct chunk_client *client, struct part *part);
/* In a way that others can see. */
bool part_may_have_acted(const struct part *part);
/* Gives up this attempt, and begins another after a pause. */
void part_retry(struct chunk_client *client, struct part *part, uint32_t culprit, const char *why);
void part_end(struct chunk_client *client, struct part *part, Chunk__Refusal refusal,
              const char *why);
/* False if it is malformed. */
bool parts_take_reply(struct chunk_client *client, const Chunk__Reply *reply);
void parts_take_result(struct chunk_client *client, uint32_t from, const Chunk__Result *result);
void parts_note_loss(struct chunk_client *client, uint32_t member);

/* read_part.c and mutation_part.c */
extern const struct part_type read_part, mutation_part;

/* cache.c: the master's replies, by path or draft, and index. */
void locations_keep(struct chunk_client *client, const Chunk__Ask *ask, const Chunk__Reply *reply);
const Chunk__Reply *locations_find(struct chunk_client *client, const Chunk__Ask *ask,
                                   struct arena *arena);
void locations_forget(struct chunk_client *client, const Chunk__Ask *ask);
/* With NULL, everything. */
void locations_forget_path(struct chunk_client *client, const struct bytes *path);
uint64_t locations_fingerprint(const struct chunk_client *client);

/* distances.c */
void distance_measure(struct chunk_client *client, uint32_t server);
void distance_take_pong(struct chunk_client *client, uint32_t server);
int64_t distance_rank(const struct chunk_client *client, uint32_t server);
/* The slot of the nearest server that is connected and has no bit in `tried`; or SIZE_MAX. */
size_t distance_nearest(struct chunk_client *client, const Chunk__Location *location,
                        uint64_t tried);

#define ANSWER(...)                                                                                \
    (&(Control__Answer){.base = PROTOBUF_C_MESSAGE_INIT(&control__answer__descriptor), __VA_ARGS__})
