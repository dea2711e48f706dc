#include "proto/net/complaints.h"

#include <string.h>

#include "base/table.h"

enum log_level complaints_level(struct complaints *complaints, const char *cause, int64_t now_ns)
{
    if (complaints->count == 0 || now_ns - complaints->since_ns >= COMPLAINTS_PERIOD_NS)
        *complaints = (struct complaints){.since_ns = now_ns};
    uint64_t hash = hash_bytes(0, cause, strlen(cause));
    for (size_t i = 0; i < complaints->count; i++) {
        if (complaints->hashes[i] == hash)
            return LOG_DEBUG;
    }
    if (complaints->count == COMPLAINTS_MOST_CAUSES)
        return LOG_DEBUG;
    complaints->hashes[complaints->count++] = hash;
    return LOG_INFO;
}
