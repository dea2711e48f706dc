/* Where the connections to a port wait until they have proved who they are. Anyone may come, so
 * their number, their time and what they put in the log are bounded. When it is full the oldest
 * goes, and so those who never finish cannot keep others out. */
#pragma once

#include "proto/net/connection.h"

enum {
    LOBBY_MOST_GUESTS = 256, /* and no more than a quarter of the process's descriptors */
};

struct lobby;

/* Is shown a connection that has just opened. It takes it with connection_hand_over, or else fills
 * the error, which the other end is told. */
typedef bool lobby_admit(void *context, struct connection *connection, struct error *error);

/* The listener does not block. It and the settings stay the caller's, and outlive the lobby. */
struct lobby *lobby_new(int listener, const struct connection_settings *settings,
                        lobby_admit *admit, void *context);
/* Ends the connections that are still waiting, giving the reason. */
void lobby_free(struct lobby *lobby, const char *reason);
