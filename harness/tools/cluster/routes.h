/* How a tool's nodes reach each other. Either of a pair may dial, so a pair has two routes of the
 * proxy, with the same shapes. */
#pragma once

#include "harness/tools/cluster/site.h"

/* A program can listen there if it sets SO_REUSEADDR, as servers do. Nothing else is given it. */
bool port_keep(struct kept_port *port, struct error *error);
void port_release(struct kept_port *port);
/* Finds out without a connection, which the tool might take for a peer's. */
bool port_has_listener(const struct kept_port *port);

bool routes_open(struct tool_site *site, struct error *error);
/* The port that one node dials for another. */
uint16_t routes_port(const struct tool_site *site, size_t from, size_t to);
/* The port on which a node expects that peer. */
uint16_t routes_target(const struct guest *guest, size_t peer);
/* Lets one node's new connections through to another, or refuses them. */
bool routes_admit(struct tool_site *site, size_t from, size_t to, bool admits, struct error *error);
/* Whether they are neighbours, and bytes flow both ways. */
bool routes_are_whole(const struct tool_site *site, size_t one, size_t other);

/* As in cluster.h. */
bool routes_shape(struct tool_site *site, size_t from, size_t to, const struct link_shape *shape,
                  struct error *error);
bool routes_reset(struct tool_site *site, size_t one, size_t other, struct error *error);
/* Brings the tie's `unread` and `sent_bytes` up to date. */
bool routes_measure(struct tool_site *site, size_t from, size_t to, struct error *error);
