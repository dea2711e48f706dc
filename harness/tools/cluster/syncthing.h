/* What Syncthing needs beyond its description: a configuration that names its peers by their
 * certificates, and its REST interface, by which it is prompted and says when it is done. */
#pragma once

#include <jansson.h>

#include "harness/tools/cluster/site.h"

#define SYNCTHING_FOLDER_ID "folder"

struct syncthing {
    char id[64]; /* as Syncthing writes it */
    char key[33];
    struct kept_port port; /* of the REST interface */
    /* A scan's answer comes when it is over, and so it has a connection of its own. */
    struct evhttp_connection *asking, *scanning;
    bool is_scanning;
    int64_t scan_began_ns, scanned_ns; /* when the last scan began, and the last that ended */
};

/* syncthing_config.c */

/* Once, before any node starts. */
bool syncthing_enrol(struct guest *guest, struct error *error);
/* Before every start. Syncthing may rewrite the file, and ports differ from cluster to cluster. */
bool syncthing_configure(struct guest *guest, struct error *error);

/* syncthing_rest.c */

/* A new reference; or NULL if it gave no answer. `path` follows "/rest/". */
json_t *syncthing_get(struct guest *guest, const char *format, ...) PRINTF_LIKE(2);
/* Has it scan, unless it has done so within the round, or is doing so. */
void syncthing_prompt(struct guest *guest, const struct round *round);
/* Its process has ended. */
void syncthing_forget(struct guest *guest);

/* syncthing_state.c */

bool syncthing_is_connected(struct guest *guest, const struct guest *peer);
/* Gives a new process a little while to connect, so that the first write does not pay for that. */
bool syncthing_await_peers(struct guest *guest, struct error *error);
enum round_state syncthing_look(struct tool_site *site, const struct round *round,
                                struct buffer *why);
void syncthing_describe(struct guest *guest, Control__Status *status, struct arena *arena);
