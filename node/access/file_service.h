/* Serves one harness's requests for a node's files and database. It trusts nothing in a request:
 * no path leaves the node's areas, and no handle works but those that it gave out. */
#pragma once

#include "base/arena.h"
#include "base/error.h"
#include "proto/access.pb-c.h"

enum {
    FILE_SERVICE_BLOCK_BYTES = 256 * KIB, /* the most that one read gives */
};

struct file_service;

/* `directory` holds folder/, conflicts/ and db/. This process must not have that database open. */
struct file_service *file_service_new(const char *directory);
/* Closes what the harness left open. NULL is allowed. */
void file_service_free(struct file_service *service);

/* What the reply points to lives in the arena. An action that gives an errno value is served. */
bool file_service_serve(struct file_service *service, const Access__Request *request,
                        Access__Reply *reply, struct arena *arena, struct error *error);
