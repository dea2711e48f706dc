#include "node/chunk/server/server.h"

#include "node/core/planted.h"
#include "proto/message.h"

/* A few bytes of request ask for a megabyte, so reads are refused while this much waits to leave.
 */
#define MOST_HELD_BYTES (128 * MIB)

struct delayed_result {
    struct list link;
    int64_t due_ns;
    uint32_t to;
    Chunk__Result result;
};

static const char *find_obstacle(struct chunkserver *server, struct replica *replica,
                                 const Chunk__Read *read)
{
    if (!replica)
        return "it has no such replica";
    if (server->held_bytes + server->party.outbox.bodies.size > MOST_HELD_BYTES)
        return "it has too many reads to answer";
    if (read->demand == CHUNK__READ__DEMAND__PRIMARY)
        return lease_use(server, replica, read->version);
    if (read->demand == CHUNK__READ__DEMAND__STAMP)
        return replica->stamp == read->stamp ? NULL : "its replica has changed";
    return replica->version >= read->version ? NULL : "its replica is stale";
}

Chunk__Result reads_perform(struct chunkserver *server, const Chunk__Read *read)
{
    struct replica *replica = replica_find(server, read->handle);
    const char *obstacle = find_obstacle(server, replica, read);
    if (obstacle)
        return *REFUSAL(read->id, NOT_NOW, obstacle);
    struct buffer data = {.allocator = &server->party.scratch.allocator};
    size_t size =
        read->offset < replica->length ? MIN(read->size, replica->length - read->offset) : 0;
    if (!replica_read(server, replica, read->offset, buffer_extend(&data, size), size))
        return *REFUSAL(read->id, NOT_NOW, "its replica is damaged");
    return *MESSAGE(Result, result, .id = read->id, .serial = replica->serial,
                    .stamp = replica->stamp, .length = replica->length,
                    .basis = hash_u64(replica->version, replica->basis) | 1,
                    .data = message_field(buffer_bytes(&data)), .n_recent = replica->recent.count,
                    .recent = replica->recent.items);
}

static void send_when_durable(struct chunkserver *server, uint32_t to, const Chunk__Result *result)
{
    (server->has_changes ? party_send : party_send_now)(
        &server->party, to, FRAME(RESULT, result, (Chunk__Result *)result));
}

static int64_t draw_service_ns(struct party *party)
{
    double mean_ns = (double)party->options[CHUNK_SERVICE_TIME], drawn_ns = mean_ns;
    if (party->options[CHUNK_SERVICE] == SERVICE_EXPONENTIAL)
        drawn_ns = random_exponential(&party->random, mean_ns);
    else if (party->options[CHUNK_SERVICE] == SERVICE_NORMAL)
        drawn_ns =
            random_normal(&party->random, mean_ns, (double)party->options[CHUNK_SERVICE_DEVIATION]);
    return (int64_t)MAX(drawn_ns, 0);
}

void reads_send_result(struct chunkserver *server, uint32_t to, const Chunk__Result *result)
{
    struct party *party = &server->party;
    server->read_count++;
    if (!party->options[CHUNK_SERVICE_TIME]) {
        send_when_durable(server, to, result);
        return;
    }
    /* From when the disk was due to be free, so that a late timer does not slow it down. */
    bool has_queue = party->options[CHUNK_SERVICE_QUEUE] == SERVICE_QUEUE_FIFO;
    int64_t service_ns = draw_service_ns(party);
    server->disk_free_ns = MAX(party->now_ns, has_queue ? server->disk_free_ns : 0) + service_ns;
    server->disk_busy_ns += (uint64_t)service_ns;

    struct delayed_result *delayed = NEW(party->allocator, struct delayed_result);
    *delayed = (struct delayed_result){.due_ns = server->disk_free_ns, .to = to, .result = *result};
    delayed->result.data.data = memory_copy(party->allocator, result->data.data, result->data.len);
    server->held_bytes += result->data.len;
    struct list *before = &server->delayed_results;
    while (before->previous != &server->delayed_results &&
           CONTAINER_OF(before->previous, struct delayed_result, link)->due_ns > delayed->due_ns)
        before = before->previous;
    list_append(before, &delayed->link);
}

bool reads_receive(struct chunkserver *server, uint32_t from, const Chunk__Read *read)
{
    if (read->size > SLICE_BYTES)
        return false;
    Chunk__Result result = reads_perform(server, read);
    if (result.refusal || party_has_role(&server->party, from, CHUNK_SERVER)) {
        send_when_durable(server, from, &result);
        return true;
    }
    result.n_recent = 0;
    if (read->demand == CHUNK__READ__DEMAND__PRIMARY && !PLANTED("chunk-read-unconfirmed"))
        lease_forward(server, replica_find(server, read->handle)->lease,
                      MESSAGE(Forward, forward, .stamp = result.stamp), from, &result);
    else
        reads_send_result(server, from, &result);
    return true;
}

static void dismiss(struct chunkserver *server, struct delayed_result *delayed)
{
    server->held_bytes -= delayed->result.data.len;
    list_remove(&delayed->link);
    memory_free(server->party.allocator, delayed->result.data.data);
    memory_free(server->party.allocator, delayed);
}

void reads_work(struct chunkserver *server)
{
    LIST_EACH (delayed, &server->delayed_results, struct delayed_result, link) {
        if (!party_is_due(&server->party, delayed->due_ns))
            return;
        send_when_durable(server, delayed->to, &delayed->result);
        dismiss(server, delayed);
    }
}

void reads_forget(struct chunkserver *server, uint32_t member)
{
    LIST_EACH (delayed, &server->delayed_results, struct delayed_result, link) {
        if (member == NOBODY || delayed->to == member)
            dismiss(server, delayed);
    }
}
