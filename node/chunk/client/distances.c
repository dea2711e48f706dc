/* Round trips are measured only while there are reads, so an idle cluster is silent. */
#include "node/chunk/client/client.h"

#define PING_INTERVAL_NS SECOND
/* Servers closer together than this are equally near, and share the load. */
#define GRAIN_NS (2 * MILLISECOND)

void distance_measure(struct chunk_client *client, uint32_t server)
{
    struct party *party = &client->party;
    struct distance *distance = &client->distances[server];
    bool is_fresh = distance->pinged_ns && party->now_ns - distance->pinged_ns < PING_INTERVAL_NS;
    if (distance->awaits_pong || is_fresh || party->options[CHUNK_READS] == READS_FASTEST)
        return;
    distance->pinged_ns = party->now_ns;
    distance->awaits_pong = true;
    party_send_now(party, server, FRAME(PING, ping, 1));
}

void distance_take_pong(struct chunk_client *client, uint32_t server)
{
    struct distance *distance = &client->distances[server];
    distance->round_trip_ns = client->party.now_ns - distance->pinged_ns;
    distance->awaits_pong = false;
}

int64_t distance_rank(const struct chunk_client *client, uint32_t server)
{
    const struct distance *distance = &client->distances[server];
    int64_t waited_ns = distance->awaits_pong ? client->party.now_ns - distance->pinged_ns : 0;
    return MAX(distance->round_trip_ns, waited_ns) / GRAIN_NS;
}

size_t distance_nearest(struct chunk_client *client, const Chunk__Location *location,
                        uint64_t tried)
{
    size_t best = SIZE_MAX;
    for (size_t i = 0; i < location->n_servers; i++) {
        size_t slot = (client->party.self + location->handle / 64 + i) % location->n_servers;
        uint32_t server = location->servers[slot];
        if (tried >> slot & 1 || !party_reaches(&client->party, server))
            continue;
        if (best == SIZE_MAX ||
            distance_rank(client, server) < distance_rank(client, location->servers[best]))
            best = slot;
        if (location->n_servers > 1)
            distance_measure(client, server);
    }
    return best;
}
