/* The master. Events only change what it knows, and `touch` the chunks and groups concerned. Its
 * work then tends each of those: it compares what is with what should be, and gives the next order.
 * So there is one path for a failure, a restart and the ordinary case. */
#pragma once

#include "base/list.h"
#include "base/table.h"
#include "node/chunk/party.h"

struct chunk_file {
    struct table_link by_id, by_path; /* only a live one is found by its path */
    struct list link;                 /* on the master's list for its state */
    uint64_t id;
    Chunk__File__State state;
    struct buffer path; /* empty if it never was published */
    uint32_t owner;
    int64_t deleted_ns;
    ARRAY(struct chunk *) chunks; /* a draft may have gaps */
    struct list opened, closing;  /* its open chunks: before and after an ask ended their leases */
    uint64_t closing_pass;        /* the last pass over the asks in which one waited to close it */
};

/* A replica, as its server last reported it. */
struct chunk_copy {
    uint32_t server;
    uint64_t version, serial, stamp, length;
    uint64_t asked_version; /* in the last bump that it was sent */
    bool is_damaged, is_dropping;
    bool is_home; /* no other block of the chunk's groups may count on this server */
};

/* A fetch that has been ordered. */
struct transfer {
    uint32_t server;
    bool is_home;
};

enum chunk_trouble {
    CHUNK_UNTROUBLED,
    CHUNK_UNAVAILABLE,
    CHUNK_SHORT_OF_SERVERS,
};

/* What a chunk's next repair waits for, under `copy_wait` and `rebuild_wait`. */
enum repair_wait {
    REPAIR_WAIT_NONE,
    REPAIR_WAIT_COPY,
    REPAIR_WAIT_REBUILD,
};

/* A chunk of a file, a parity, or old content that a group still needs. */
struct chunk {
    struct table_link by_handle;
    struct list link, touched_link, wait_link, timer_link, pool_link, open_link;

    /* As in Chunk__Chunk. */
    uint64_t handle, index, version, serial, stamp, length;
    struct chunk_file *file;
    bool is_open, was_grouped;

    ARRAY(struct chunk_copy) copies;
    ARRAY(struct transfer) transfers;
    ARRAY(struct parity_group *) groups;

    uint64_t round; /* the version to which its copies are being raised, or 0 */
    size_t round_size;
    uint32_t primary;
    int64_t lease_end_ns;
    bool has_lease;             /* that clients may be sent to */
    bool is_silent;             /* though open, it can take no more mutations */
    bool is_wanted;             /* a client waits for a lease */
    enum chunk_trouble trouble; /* why it is blocked */
    enum chunk_trouble refusal; /* why it got no lease when one was last wanted */

    /* A chunk in a group never changes. A write goes to a successor, which takes its place in the
     * file, and is stored, once it has been copied. */
    struct chunk *successor, *predecessor;

    int64_t due_ns, sealed_ns, repair_ns, retry_ns;
    unsigned failures; /* of fetches, in a row */
    enum repair_wait wait;
    int64_t wait_end_ns;
};

struct parity_group {
    struct list link, touched_link;
    uint64_t id;
    bool is_formed, is_retired;
    bool is_whole;      /* each block has all its homes */
    uint64_t claims;    /* a hash of the servers that its blocks have claimed */
    size_t available;   /* blocks with a current copy */
    int64_t rebuild_ns; /* the next tick of its clock, if that is still to come */
    size_t data_count, block_count;
    struct chunk *blocks[];
};

enum {
    /* The master forgets any more, until their server next connects. */
    MOST_FOREIGN_REPLICAS = 1 << 20
};

struct foreign_replica {
    uint32_t server;
    uint64_t handle;
};

enum {
    DANGER_LEVELS = 4
};

struct master {
    struct party party;
    Chunk__Meta meta;
    uint64_t last_version;

    struct table files_by_id, files_by_path, chunks_by_handle;
    struct list files[CHUNK__FILE__STATE__DELETED + 1], chunks, groups;

    /* By member. A node that is no server is always down. */
    uint64_t *loads, *home_counts;
    bool *is_down;
    int64_t *left_ns;
    ARRAY(uint32_t) servers;
    size_t up_count;
    ARRAY(struct foreign_replica) foreign;
    /* Until the servers have had time to report, a missing replica means nothing. */
    bool is_warm;
    int64_t warm_ns;

    struct list touched, touched_groups;
    /* A chunk waits on one of these: for a server's answer, for servers to come, or for its turn,
     * by how many more losses it can bear. */
    struct list awaiting, blocked, needy[DANGER_LEVELS];
    /* Distant timers are put aside, so that each near one does not cost a look at them all. */
    struct list timers, distant_timers;
    int64_t timers_due_ns, distant_due_ns; /* no later than the first of all, and of those */
    size_t transfer_count;
    uint64_t fetched_count;

    struct list pool; /* chunks that can join a group */
    int64_t settled_ns;
    int64_t grouping_ns;   /* when the pool may form its next group; 0 if that is not drawn */
    size_t grouping_count; /* the size of the pool for which it was */

    struct list asks;
    uint64_t pass;

    bool has_new_room, pool_has_news, must_collect;
    bool is_hurried; /* from a `settle` until the end of the next work */
};

/* metadata.c: files, chunks and groups, in memory and in the store. */
bool metadata_load(struct master *master, struct error *error);
void metadata_free(struct master *master);
uint64_t metadata_new_version(struct master *master);
bool metadata_is_own_handle(const struct master *master, uint64_t handle);
struct chunk_file *chunk_file_find(const struct master *master, uint64_t id);
struct chunk_file *chunk_file_at(const struct master *master, struct bytes path);
struct chunk_file *chunk_file_new(struct master *master, uint64_t id, uint32_t owner);
void chunk_file_publish(struct master *master, struct chunk_file *file, struct bytes path);
void chunk_file_delete(struct master *master, struct chunk_file *file);
/* It must have no chunks left. */
void chunk_file_erase(struct master *master, struct chunk_file *file);
struct chunk *chunk_find(const struct master *master, uint64_t handle);
/* Blank, in no file, and not stored yet. */
struct chunk *chunk_new(struct master *master);
void chunk_attach(struct master *master, struct chunk *chunk, struct chunk_file *file,
                  uint64_t index);
void chunk_save(struct master *master, const struct chunk *chunk);
/* It must be in no file or group. Drops its copies. */
void chunk_erase(struct master *master, struct chunk *chunk);
struct parity_group *parity_group_new(struct master *master, uint64_t id,
                                      struct chunk *const *blocks, size_t data_count,
                                      size_t block_count);
void parity_group_save(struct master *master, const struct parity_group *group);
void parity_group_erase(struct master *master, struct parity_group *group);

/* copies.c: what the servers hold. */
struct chunk_copy *copy_find(const struct chunk *chunk, uint32_t server);
struct chunk_copy *copy_add(struct master *master, struct chunk *chunk, uint32_t server);
bool copy_is_current(const struct chunk *chunk, const struct chunk_copy *copy);
size_t copies_count_current(const struct chunk *chunk);
void copy_bump(struct master *master, struct chunk *chunk, struct chunk_copy *copy,
               uint64_t version);
void copy_drop(struct master *master, struct chunk *chunk, struct chunk_copy *copy);
void copies_take_heartbeat(struct master *master, uint32_t server, const Chunk__Heartbeat *beat);
void copies_forget_server(struct master *master, uint32_t server);
void copies_drop_foreign(struct master *master);

/* agenda.c: which chunks need attention, and when. */
void agenda_touch(struct master *master, struct chunk *chunk);
void agenda_touch_blocked(struct master *master);
void agenda_touch_timers(struct master *master, bool forgives_failures);
/* Whether that time has come. If not, the chunk is touched then. */
bool agenda_is_due(struct master *master, struct chunk *chunk, int64_t time_ns);
void agenda_await(struct master *master, struct chunk *chunk);
/* Until a server comes, or has room. */
void agenda_block(struct master *master, struct chunk *chunk, enum chunk_trouble trouble);
void agenda_wake(struct master *master);
/* Tends all that was touched. False if nothing was. */
bool agenda_work(struct master *master);
uint64_t agenda_backlog(const struct master *master);

/* leases.c: opening a chunk for writes, and sealing it again. */
void leases_tend_open(struct master *master, struct chunk *chunk);
/* For a sealed chunk. These are true if that is all that can be done with it now. */
bool leases_continue_grant(struct master *master, struct chunk *chunk);
bool leases_begin_grant(struct master *master, struct chunk *chunk);
void leases_renew(struct master *master, uint32_t from, const Chunk__Lease *lease);
void leases_take_back(struct master *master, uint32_t from, const Chunk__Lease *lease);

/* repair.c: keeping a sealed chunk's copies as they should be. */
/* Raises and drops. True if it waits for an answer. */
bool repair_tidy(struct master *master, struct chunk *chunk);
void repair_tend(struct master *master, struct chunk *chunk);
/* Gives the next of the neediest chunks a transfer. False if none can have one. */
bool repair_dispatch(struct master *master);
/* Orders one more copy that has `stamp`. */
enum chunk_trouble repair_order(struct master *master, struct chunk *chunk, uint64_t stamp,
                                bool is_home);
void repair_take_report(struct master *master, uint32_t server, const Chunk__Fetched *fetched);
size_t repair_target(const struct master *master, const struct chunk *chunk);

/* waits.c: the exponential waits of the durability model. */
/* Whether a chunk that needs a copy may have it now. If not, it is touched when it may. */
bool waits_allow_repair(struct master *master, struct chunk *chunk, bool is_home);
/* How many groups the pool may form now. The master works again when that is one. */
size_t waits_allow_groups(struct master *master);

/* homes.c: which servers a chunk's copies go to. */
size_t homes_wanted(const struct master *master, const struct chunk *chunk);
size_t homes_count(const struct chunk *chunk);
uint64_t homes_hash_claims(const struct chunk *chunk, uint64_t hash);
void home_set(struct master *master, struct chunk_copy *copy, bool is_home);
void homes_assign(struct master *master, struct chunk *chunk);
/* A server for one more copy with `stamp`. With a NULL `server`, only whether there is one. */
bool homes_pick(struct master *master, const struct chunk *chunk, uint64_t stamp, bool is_home,
                uint32_t *server);

/* groups.c: the life of a parity group. */
size_t groups_count_active(const struct chunk *chunk);
/* Of a chunk's groups that can stand in for its copies, the one with the most blocks; or NULL. */
const struct parity_group *groups_protecting(const struct chunk *chunk);
/* One of its groups that has enough other blocks to decode it; or NULL. */
const struct parity_group *groups_source(const struct chunk *chunk);
void groups_retire(struct master *master, struct parity_group *group);
/* Takes a chunk out of its file. It lasts for as long as its groups need it. */
void groups_disown(struct master *master, struct chunk *chunk);
void groups_review(struct master *master, struct parity_group *group);

/* grouping.c: making new groups. */
void grouping_offer(struct master *master, struct chunk *chunk);
bool grouping_work(struct master *master);

/* locations.c: where a chunk can be read. All of it is in the scratch arena. */
Chunk__Location *location_of(struct master *master, const struct chunk *chunk);
/* The group's available blocks, but for that one. */
Chunk__Location **locations_of_blocks(struct master *master, const struct parity_group *group,
                                      const struct chunk *wanted, size_t *count);
uint32_t location_position(const struct parity_group *group, const struct chunk *chunk);
bool location_is_unavailable(const struct chunk *chunk);
/* "PATH: chunk 3". */
const char *location_name(const struct chunk *chunk, struct arena *arena);
uint64_t location_file_size(const struct master *master, const struct chunk_file *file);

/* asks.c: clients' requests, which wait until they can be answered. */
struct waiting_ask {
    struct list link;
    struct arena arena;
    const Chunk__Ask *ask;
    uint32_t client;
    int64_t end_ns;
    uint64_t wanted_handle;
};

bool asks_add(struct master *master, uint32_t client, const Chunk__Ask *ask);
/* False if none was answered. */
bool asks_work(struct master *master);
/* Of one client, or with NOBODY of all. */
void asks_forget(struct master *master, uint32_t client);
uint64_t asks_fingerprint(const struct master *master);
/* Each of these fills the reply and is true, or is false while the ask must wait. */
typedef bool ask_handler(struct master *master, struct waiting_ask *waiting, Chunk__Reply *reply);
bool ask_refuse(struct master *master, Chunk__Reply *reply, Chunk__Refusal refusal,
                const char *format, ...) PRINTF_LIKE(4);
bool ask_refuse_for(struct master *master, Chunk__Reply *reply, const struct chunk *chunk,
                    enum chunk_trouble trouble);

/* lookups.c */
ask_handler lookup_locate, lookup_lease, lookup_list;

/* namespace.c: making, replacing and deleting files. */
ask_handler namespace_create, namespace_draft, namespace_publish, namespace_remove;
/* Marks the files that an ask needs closed, so that they get no new leases in this pass. */
void namespace_mark_closing(struct master *master, const Chunk__Ask *ask);
bool namespace_is_closing(const struct master *master, const struct chunk_file *file);
void namespace_invalidate(struct master *master, const struct chunk_file *file);
void namespace_keep_drafts(struct master *master, uint32_t client, const Chunk__Hello *hello);
void namespace_collect(struct master *master);
