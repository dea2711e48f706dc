#include "harness/cluster/cluster.h"

const char *const action_names[] = {
    "start",         "stop",     "kill",    "pause",   "resume", "wipe",
    "wipe-database", "snapshot", "restore", "unmount", "mount",  "power-cut",
};

bool action_loses_data(enum node_action action)
{
    return action == ACTION_WIPE || action == ACTION_WIPE_DATABASE || action == ACTION_RESTORE;
}
