/* The keys of a cluster that spans hosts, laid out so that each host can be given only its own:
 *
 *   authority/     the authority's key, and all that it has issued; no running process needs it
 *   harness/       the authority's certificate, and the harness's certificate and key
 *   nodes/NAME/    the same for one node */
#pragma once

#include "base/arena.h"
#include "proto/net/identity.h"

#define KEYS_DEFAULT_DIRECTORY "keys"

/* `node` is a name, or NULL for the harness. The paths live in the arena. */
const char *keys_directory(const char *keys, const char *node, struct arena *arena);
struct identity_files keys_files(const char *keys, const char *node, struct arena *arena);
/* An input error if they are not there. */
bool keys_find(const char *keys, const char *node, struct arena *arena,
               struct identity_files *files, struct error *error);
/* Makes what is absent, and keeps what is there. */
bool keys_issue(const char *keys, const char *node, struct arena *arena,
                struct identity_files *files, struct error *error);
