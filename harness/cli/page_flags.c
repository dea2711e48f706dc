#include "harness/cli/page_flags.h"

#include <string.h>

#include "proto/net/address.h"

bool flag_page(const struct invocation *invocation, const char **address, struct error *error)
{
    const char *given = flag_text(invocation, "page");
    struct address parsed;
    *address = !given ? "127.0.0.1:0" : strcmp(given, "off") == 0 ? NULL : given;
    return !*address || address_parse(*address, &parsed, error) || error_wrap(error, "--page");
}
