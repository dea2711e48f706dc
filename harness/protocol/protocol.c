#include "harness/protocol/protocol.h"

#include <assert.h>
#include <string.h>

#include "base/suggest.h"

enum {
    MOST_PROTOCOLS = 16
};

static const struct protocol *registered[MOST_PROTOCOLS];
static size_t registered_count;

void protocol_register(const struct protocol *protocol)
{
    assert(registered_count < MOST_PROTOCOLS);
    registered[registered_count++] = protocol;
}

const struct protocol *protocol_at(size_t index)
{
    return index < registered_count ? registered[index] : NULL;
}

const struct protocol *protocol_named(const char *name, struct error *error)
{
    struct suggestion suggestion = {.typed = name};
    for (size_t i = 0; i < registered_count; i++) {
        if (strcmp(registered[i]->core->name, name) == 0)
            return registered[i];
        suggest_offer(&suggestion, registered[i]->core->name);
    }
    suggest_refuse(&suggestion, "protocol", error);
    return NULL;
}
