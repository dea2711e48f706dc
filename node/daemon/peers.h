/* One connection to each peer, kept up by dialling.
 *
 * Whoever has the other's address dials. If both have it, the connection of the one with the lesser
 * name is used, and a dial from the other only prompts it. A new connection replaces the old. */
#pragma once

#include "node/daemon/config.h"
#include "node/daemon/exchange.h"
#include "proto/net/connection.h"

struct peers;

/* Is offered each message first. If it takes one, no letter is posted. */
struct shortcut {
    bool (*take)(void *context, struct envelope envelope, struct bytes message);
    void *context;
};

struct peers *peers_new(const struct node_config *config,
                        const struct connection_settings *settings, struct exchange *exchange,
                        struct shortcut shortcut);
/* Ends their connections, giving the reason. */
void peers_free(struct peers *peers, const char *reason);

/* Takes over a connection that a node has just opened to us, or refuses it and leaves it. */
bool peers_adopt(struct peers *peers, struct connection *connection, struct error *error);
/* Acts on a letter from the core, if it concerns the peers. */
void peers_take_letter(struct peers *peers, const struct letter *letter);
