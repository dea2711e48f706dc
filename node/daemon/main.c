/* replibed-node: the command line. */
#include <limits.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>

#include "base/suggest.h"
#include "base/units.h"
#include "node/daemon/daemon.h"
#include "node/daemon/flags.h"
#include "node/daemon/health.h"
#include "node/daemon/upkeep.h"
#include "node/version/version.h"

static void print_help(void)
{
    puts("Usage: replibed-node " NODE_USAGE "\n\n" NODE_SUMMARY "\n");
    for (size_t i = 0; i < FLAG_COUNT; i++)
        printf("  %s %-*s %s\n", node_flags[i].name, 14 - (int)strlen(node_flags[i].name),
               node_flags[i].value, node_flags[i].help);
    puts("\nExample:\n  " NODE_EXAMPLE "\n\n"
         "docs/node.md describes the configuration, and the care of the database.");
}

static bool find_flag(const char *name, size_t *flag, struct error *error)
{
    const char *names[FLAG_COUNT];
    for (size_t i = 0; i < FLAG_COUNT; i++)
        names[i] = node_flags[i].name;
    if (name[0] != '-')
        return error_input(
            error, "unexpected argument '%s'; a configuration is given as --config FILE", name);
    name = strcmp(name, "-h") == 0 ? "--help" : strcmp(name, "-q") == 0 ? "--quiet" : name;
    return suggest_choose(name, names, FLAG_COUNT, "flag", flag, error);
}

/* Leaves NULL for a flag that was not given. */
static bool parse_flags(char **words, const char *given[FLAG_COUNT], struct error *error)
{
    while (*words) {
        char *value = *words++;
        const char *name = strsep(&value, "=");
        size_t flag;
        if (!find_flag(name, &flag, error))
            return false;
        if (!*node_flags[flag].value && value)
            return error_input(error, "%s takes no value", name);
        if (*node_flags[flag].value && !value && !(value = *words++))
            return error_input(error, "%s needs a value: %s %s", name, name,
                               node_flags[flag].value);
        given[flag] = value ? value : "";
    }
    return true;
}

static bool parse_listener(const char *text, int *listener, struct error *error)
{
    uint64_t number;
    int listening = 0;
    socklen_t size = sizeof listening;
    if (!units_parse_count(text, &number, error))
        return error_wrap(error, "--listen-fd");
    *listener = (int)MIN(number, INT_MAX);
    getsockopt(*listener, SOL_SOCKET, SO_ACCEPTCONN, &listening, &size);
    return listening || error_input(error, "--listen-fd: %s is not a listening socket", text);
}

static void raise_descriptor_limit(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
        limit.rlim_cur = limit.rlim_max;
        setrlimit(RLIMIT_NOFILE, &limit);
    }
}

static bool check_actions(const char *given[FLAG_COUNT], struct error *error)
{
    const char *chosen = NULL;
    for (size_t flag = FLAG_CHECK; flag <= FLAG_REBUILD; flag++) {
        if (given[flag] && chosen)
            return error_input(error, "give either %s or %s", chosen, node_flags[flag].name);
        chosen = given[flag] ? node_flags[flag].name : chosen;
    }
    if (given[FLAG_VERBOSE] && given[FLAG_QUIET])
        return error_input(error, "give either --verbose or --quiet");
    return !given[FLAG_ACCEPT_LOSS] || given[FLAG_REBUILD] ||
           error_input(error, "--accept-loss goes with --rebuild");
}

static bool run(char **words, struct arena *arena, struct error *error)
{
    const char *given[FLAG_COUNT] = {0};
    if (!parse_flags(words, given, error) || !check_actions(given, error))
        return false;
    if (given[FLAG_HELP])
        print_help();
    else if (given[FLAG_VERSION])
        version_print("replibed-node");
    if (given[FLAG_HELP] || given[FLAG_VERSION])
        return true;
    if (!given[FLAG_CONFIG])
        return error_input(error, "--config FILE is needed; see replibed-node --help");

    struct node_config config;
    struct daemon_options options = {.testbed = given[FLAG_TESTBED] != NULL, .listener = -1};
    if ((given[FLAG_LISTEN_FD] &&
         !parse_listener(given[FLAG_LISTEN_FD], &options.listener, error)) ||
        !node_config_load(given[FLAG_CONFIG], arena, &config, error))
        return false;
    signal(SIGXFSZ, SIG_IGN); /* a limit on file sizes is a full disk, and no reason to die */
    if (given[FLAG_VERIFY])
        return upkeep_verify(&config, error);
    if (given[FLAG_COMPACT])
        return upkeep_compact(&config, error);
    if (given[FLAG_REBUILD])
        return upkeep_rebuild(&config, given[FLAG_ACCEPT_LOSS] != NULL, error);
    if ((options.listener < 0 || given[FLAG_CHECK]) && !config.listen)
        return error_input(error, "%s: it needs 'listen', unless --listen-fd is given",
                           given[FLAG_CONFIG]);
    if (given[FLAG_CHECK])
        return health_check(&config, error);
    log_set_level(given[FLAG_VERBOSE] ? LOG_DEBUG : given[FLAG_QUIET] ? LOG_WARNING : LOG_INFO);
    raise_descriptor_limit();
    return daemon_run(&config, options, error);
}

int main(int count, char **words)
{
    struct arena arena;
    struct error error;
    arena_init(&arena, NULL);
    bool succeeded = run(words + (count > 0), &arena, &error);
    arena_clear(&arena);
    if (succeeded)
        return 0;
    fprintf(stderr, "%s\n", error.message);
    return error.kind == ERROR_DAMAGE ? 1 : error.kind == ERROR_INPUT ? 2 : 3;
}
