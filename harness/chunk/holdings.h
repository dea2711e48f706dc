/* A capture's facts, joined: each of the master's chunks with its file, its groups and the replicas
 * that the servers have of it. What is current, and what could be rebuilt, is worked out here from
 * the rules in docs/chunk.md, with none of the master's code. */
#pragma once

#include "base/array.h"
#include "harness/history/history.h"
#include "proto/chunk.pb-c.h"

struct held_replica {
    size_t node;
    const Chunk__Content *content;
    bool is_current; /* and readable */
};

struct held_file {
    const Chunk__File *record;
    const char *path;
    ARRAY(struct held_chunk *) chunks; /* by index */
};

struct held_chunk {
    const Chunk__Chunk *record;
    const struct held_file *file; /* or NULL */
    ARRAY(struct held_replica) replicas;
    ARRAY(const struct held_group *) groups;
    size_t current_count;
    const Chunk__Content *content; /* of the current replica with the most mutations, or NULL */
    bool is_recoverable;           /* it is empty, has a current replica, or can be decoded */
};

struct held_group {
    const Chunk__Group *record;
    struct held_chunk **blocks; /* for each handle; NULL if the master has no such chunk */
};

struct holdings {
    const struct history_setup *setup;
    const struct capture *capture;
    ARRAY(struct held_file) files;   /* by id */
    ARRAY(struct held_chunk) chunks; /* by handle */
    ARRAY(struct held_group) groups;
    ARRAY(struct held_file *) live_files; /* by path */
    ARRAY(struct held_replica) orphans;
    size_t server_count;
};

/* The master's records come from one capture, and the replicas from another, or the same. */
const struct holdings *holdings_of(const struct history_setup *setup, const struct capture *records,
                                   const struct capture *replicas, struct arena *arena);
/* Never NULL: a node that was not read has nothing. */
const Chunk__Facts *holdings_facts(const struct capture *capture, size_t node);
bool holdings_is_server(const struct history_setup *setup, size_t node);
/* How many replicas the node has room for, in all. */
size_t holdings_capacity(const struct history_setup *setup, size_t node);
bool holdings_has_full_server(const struct holdings *holdings);

/* These give NULL if there is none. */
const struct held_chunk *holdings_chunk(const struct holdings *holdings, uint64_t handle);
const struct held_file *holdings_live_file(const struct holdings *holdings, const char *path);
const struct held_chunk *held_file_chunk(const struct held_file *file, uint64_t index);

bool held_chunk_is_live(const struct held_chunk *chunk);
/* It has never had a byte, and so needs no replica. */
bool held_chunk_is_blank(const struct held_chunk *chunk);
bool held_chunk_is_on(const struct held_chunk *chunk, size_t node);
/* Whether it is in a group that is formed and not retired. */
bool held_chunk_is_grouped(const struct held_chunk *chunk);
/* How many copies it should have when all is calm, as far as there are servers. */
size_t held_chunk_copies(const struct holdings *holdings, const struct held_chunk *chunk);
/* Whether a server is full, and no other could take one more copy of it. */
bool held_chunk_is_cramped(const struct holdings *holdings, const struct held_chunk *chunk);
uint64_t held_chunk_length(const struct held_chunk *chunk);
/* NULL if it belongs to no file. */
const char *held_chunk_path(const struct held_chunk *chunk);
/* Such as "chunk 2 of logs/a" or "a parity of group 7". */
const char *held_chunk_show(const struct held_chunk *chunk, struct arena *arena);

static inline bool held_group_stands(const struct held_group *group)
{
    return group->record->is_formed && !group->record->is_retired;
}
/* How many of its chunks cannot be recovered. */
size_t held_file_lost_chunks(const struct held_file *file);
