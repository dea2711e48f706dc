#include "tests/support/awkward.h"

#include "base/yaml/write.h"
#include "tests/support/up.h"

const char *awkward_yaml(struct scratch *scratch)
{
    struct buffer text = {.allocator = &scratch->arena.allocator};
    yaml_write_text(&text, bytes_of_text(AWKWARD_PATH));
    return buffer_text(&text);
}

const char *awkward_up(struct scratch *scratch)
{
    const char *path = awkward_yaml(scratch);
    up(scratch, "nodes: {a: {unprivileged: true}, b: {}, c: {}}");
    scratch_write(scratch, "steps",
                  arena_printf(&scratch->arena,
                               "stop: a\nmkdir: {node: a, path: %s}\nchmod: {node: a, path: %s, "
                               "mode: 000}\nstart: a\n",
                               path, path));
    shell(scratch, "xargs -d '\\n' replibed do <steps");
    const char *page = up_status(scratch, "page");
    shell_await(scratch, FETCH "%smetrics | grep -q '^replibed_node_problem_info'", page);
    return page;
}
