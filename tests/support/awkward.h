/* Names that would be markup, or break a line or a label, if they were not escaped. */
#pragma once

#include "tests/support/scratch.h"

/* A path with tags, both quotes, an entity, a backslash, a line end and a byte that is not UTF-8.
 */
#define AWKWARD_PATH "<script>document.title='x'</script><img src=x>\"&amp;\\\n\xff"
/* As a browser gives it back. */
#define AWKWARD_IN_DOM                                                                             \
    "&lt;script&gt;document.title='x'&lt;/script&gt;&lt;img src=x&gt;\"&amp;amp;\\\\\\x0a\\xff"

/* The path as a scalar of YAML. */
const char *awkward_yaml(struct scratch *scratch);
/* Starts a cluster in which a reports a problem with that path, and gives its page's address. */
const char *awkward_up(struct scratch *scratch);
