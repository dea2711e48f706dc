#include "harness/trial/share.h"

#include <stdlib.h>
#include <string.h>

#define MOST_SHARDS 1000000

bool share_parse(const char *text, struct share *share, struct error *error)
{
    const char *digits = "0123456789", *slash = text + strspn(text, digits);
    if (slash == text || *slash != '/' || !slash[1] || slash[1 + strspn(slash + 1, digits)])
        return error_input(error, "'%s' is not a shard: write I/N, such as 1/4", text);
    uint64_t index = strtoull(text, NULL, 10), count = strtoull(slash + 1, NULL, 10);
    if (count < 1 || count > MOST_SHARDS)
        return error_input(error, "in shard %s, N must be from 1 to %d", text, MOST_SHARDS);
    if (index > count)
        return error_input(error, "in shard %s, I must not be above N", text);
    *share = (struct share){index % count, count};
    return true;
}
