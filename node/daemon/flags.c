#include "node/daemon/flags.h"

const struct node_flag node_flags[FLAG_COUNT] = {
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
    [FLAG_QUIET] = {"--quiet", "", "log only warnings and errors"},
    [FLAG_HELP] = {"--help", "", "print this help"},
    [FLAG_VERSION] = {"--version", "", "print the program's, store's and wire's versions"},
};
