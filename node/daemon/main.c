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
#include "node/daemon/health.h"
#include "node/daemon/upkeep.h"

enum flag {
    FLAG_CONFIG,
    FLAG_TESTBED,
    FLAG_LISTEN_FD,
    FLAG_CHECK,
    FLAG_VERIFY,
    FLAG_COMPACT,
    FLAG_REBUILD,
    FLAG_ACCEPT_LOSS,
    FLAG_VERBOSE,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_COUNT,
};

static const struct {
    const char *name, *value, *help;
} flags[FLAG_COUNT] = {
    [FLAG_CONFIG] = {"--config", "FILE", "the node's configuration, in YAML"},
    [FLAG_TESTBED] = {"--testbed", "",
                      "let a harness inject faults, and reach the files at `access`"},
    [FLAG_LISTEN_FD] = {"--listen-fd", "N", "use this inherited listening socket, not `listen`"},
    [FLAG_CHECK] = {"--check", "", "start nothing; exit with 0 if that node runs and is well"},
    [FLAG_VERIFY] = {"--verify", "", "read all of its database; exit with 1 if any is damaged"},
    [FLAG_COMPACT] = {"--compact", "", "make a stopped node's database as small as it can be"},
    [FLAG_REBUILD] = {"--rebuild", "", "set a stopped node's damaged database aside"},
    [FLAG_ACCEPT_LOSS] = {"--accept-loss", "", "rebuild even what no other node has a copy of"},
    [FLAG_VERBOSE] = {"--verbose", "", "log debug messages too"},
    [FLAG_HELP] = {"--help", "", "print this help"},
    [FLAG_VERSION] = {"--version", "", "print the version"},
};

static void print_help(void)
{
    puts("Usage: replibed-node --config FILE [FLAG...]\n\n"
         "Runs one node of a Replibed cluster, until SIGTERM or SIGINT.\n");
    for (size_t i = 0; i < FLAG_COUNT; i++)
        printf("  %s %-*s %s\n", flags[i].name, 14 - (int)strlen(flags[i].name), flags[i].value,
               flags[i].help);
    puts("\nExample:\n  replibed-node --config cluster/a/node.yaml\n\n"
         "docs/node.md describes the configuration, and the care of the database.");
}

static bool find_flag(const char *name, size_t *flag, struct error *error)
{
    const char *names[FLAG_COUNT];
    for (size_t i = 0; i < FLAG_COUNT; i++)
        names[i] = flags[i].name;
    return suggest_choose(strcmp(name, "-h") == 0 ? "--help" : name, names, FLAG_COUNT, "flag",
                          flag, error);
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
        if (!*flags[flag].value && value)
            return error_input(error, "%s takes no value", name);
        if (*flags[flag].value && !value && !(value = *words++))
            return error_input(error, "%s needs a value: %s %s", name, name, flags[flag].value);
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
            return error_input(error, "give either %s or %s", chosen, flags[flag].name);
        chosen = given[flag] ? flags[flag].name : chosen;
    }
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
        puts("replibed-node " REPLIBED_VERSION);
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
    log_set_level(given[FLAG_VERBOSE] ? LOG_DEBUG : LOG_INFO);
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
