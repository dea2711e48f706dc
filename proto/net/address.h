/* TCP addresses, written "HOST:PORT", or "[HOST]:PORT" for an IPv6 number. */
#pragma once

#include <netdb.h>

#include "base/arena.h"
#include "base/error.h"

struct address {
    char host[256];
    char port[6];
};

/* Checks the form only. */
bool address_parse(const char *text, struct address *address, struct error *error);
/* The address `steps` ports further on the same host, in the arena. `text` is well formed. */
const char *address_beside(const char *text, size_t steps, struct arena *arena);
/* getaddrinfo for a stream, with these AI_ flags. It blocks unless they hold AI_NUMERICHOST. */
int address_resolve(const struct address *address, int flags, struct addrinfo **found);

/* A listening socket that does not block and closes on exec, or -1. Port 0 takes a free one. */
int address_listen(const char *text, struct error *error);
/* The port that a socket is bound to, or 0. */
unsigned address_port(int socket);
