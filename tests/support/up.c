#include "tests/support/up.h"

#include <stdlib.h>
#include <unistd.h>

/* A cluster outlives whoever started it, so a watcher ends it if the test is killed. */
int up_setup(void **state)
{
    scratch_setup(state);
    shell(*state,
          "setsid -f sh -c 'echo; exec >/dev/null; while kill -0 %d; do\n"
          "[ -d \"$PWD\" ] || exit; sleep 1; done; replibed down' | read -r detached",
          getpid());
    return 0;
}

int up_teardown(void **state)
{
    shell(*state, "if [ -d .replibed ]; then replibed down; fi");
    return scratch_teardown(state);
}

void up(struct scratch *scratch, const char *topology)
{
    scratch_write(scratch, "topology.yaml", topology);
    shell(scratch, "replibed up topology.yaml\n"
                   "for node in a b c; do ln -sfn .replibed/$node/folder $node; done");
}

const char *up_status(struct scratch *scratch, const char *path)
{
    return printed_json(scratch, shell(scratch, "replibed status --json").out, path);
}

long long up_number(struct scratch *scratch, const char *path)
{
    const char *text = up_status(scratch, path);
    if (!text)
        test_abort(__FILE__, __LINE__, arena_printf(&scratch->arena, "status has no %s", path));
    return strtoll(text, NULL, 10);
}
