#include "harness/tools/starters.h"

// clang-format off
#define STARTER(protocol, tool) \
    "description: Changes on both sides of a partition reach the other once it heals.\n" \
    "\n" \
    "topology:\n" \
    "  protocol: " protocol "\n" \
    "  nodes: [a, b]\n" \
    "  link: {latency: 5ms}    # one way; also jitter, bandwidth and loss\n" \
    tool \
    "\n" \
    "steps:\n" \
    "  - write: {node: a, path: plan.txt, text: draft}\n" \
    "  - converge              # have the tool work until the folders are equal\n" \
    "  - expect: {path: plan.txt, text: draft}\n" \
    "\n" \
    "  # Change different files on the two sides of a partition.\n" \
    "  - partition: [[a], [b]]\n" \
    "  - write: {node: a, path: plan.txt, text: the final plan}\n" \
    "  - write: {node: b, path: news.txt, text: meanwhile}\n" \
    "  - heal\n" \
    "  - converge\n" \
    "  - expect: {path: plan.txt, text: the final plan}\n" \
    "  - expect: {path: news.txt, text: meanwhile}\n" \
    "\n" \
    "  # To see what it does with a conflict, write plan.txt on both sides instead.\n"

const char syncthing_starter[] = STARTER("syncthing",
    "  tool:                   # it needs the program syncthing, and keeps it to this machine\n"
    "    settings: {copiers: 2}\n");

const char unison_starter[] = STARTER("unison",
    "  tool:                   # it needs the program unison\n"
    "    interval: 250ms       # between one sync and the next; `arguments` adds flags\n");

const char rsync_starter[] = STARTER("rsync",
    "  tool:                   # it needs the program rsync\n"
    "    interval: 250ms       # between one pull and the next; `arguments` adds flags\n");

const char command_starter[] = STARTER("command",
    "  # Describe your own tool here. This one is rsync, keeping what it overwrites.\n"
    "  # The harness fills in each {placeholder}. The commands run as you, and no shell reads them.\n"
    "  tool:\n"
    "    name: rsync-backup\n"
    "    package: rsync        # to suggest if the program is missing\n"
    "    version: [rsync, --version]\n"
    "    files:                # written to {config} before each start\n"
    "      rsyncd.conf: |\n"
    "        use chroot = no\n"
    "        munge symlinks = no\n"
    "        reverse lookup = no\n"
    "        log file = {config}/rsyncd.log\n"
    "        [folder]\n"
    "        path = {folder}\n"
    "        uid = {uid}\n"
    "    # This runs while the node does.\n"
    "    start: [rsync, --daemon, --no-detach, --address=127.0.0.1, \"--port={port}\",\n"
    "            \"--config={config}/rsyncd.conf\"]\n"
    "    # This copies once from a neighbour, through the proxy that breaks links.\n"
    "    pull: [rsync, -a, --update, --backup, \"--backup-dir={conflicts}\", \"--temp-dir={state}\",\n"
    "           \"rsync://{peer_address}/folder/\", \"{folder}/\"]\n"
    "    finished: [0, 23, 24]   # the exit statuses of a copy that ran to its end\n"
    "    time_grain: 1s        # it cannot tell closer times apart\n"
    "    traits: [never-deletes]\n");
// clang-format on
