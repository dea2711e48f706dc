/* The flags of replibed-node. Its parsing, help, manual page and completion follow from them. */
#pragma once

#define NODE_USAGE "--config FILE [FLAG...]"
#define NODE_SUMMARY "Runs one node of a Replibed cluster, until SIGTERM or SIGINT."
#define NODE_EXAMPLE "replibed-node --config cluster/a/node.yaml"

enum {
    FLAG_CONFIG,
    FLAG_TESTBED,
    FLAG_LISTEN_FD,
    FLAG_CHECK,
    FLAG_VERIFY,
    FLAG_COMPACT,
    FLAG_REBUILD,
    FLAG_ACCEPT_LOSS,
    FLAG_VERBOSE,
    FLAG_QUIET,
    FLAG_HELP,
    FLAG_VERSION,
    FLAG_COUNT,
};

struct node_flag {
    const char *name;
    const char *value; /* what help calls its value; empty for a switch */
    const char *help;
};

extern const struct node_flag node_flags[FLAG_COUNT];
