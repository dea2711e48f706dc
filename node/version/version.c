#include "node/version/version.h"

#include <stdio.h>

#include "node/store/lmdb_store.h"
#include "proto/net/frame.h"

void version_print(const char *program)
{
    printf("%s " REPLIBED_VERSION " (store format %d, wire version %d)\n", program,
           LMDB_STORE_FORMAT, WIRE_VERSION);
}
