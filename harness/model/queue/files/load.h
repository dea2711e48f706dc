/* A model from a file in any of the formats: PMIF, GPMIF, PNML or YAML. The content says which.
 * The result is a finished net, and every failure is an input error. */
#pragma once

#include "harness/model/queue/net.h"

struct net *net_load(struct arena *arena, const char *path, struct bytes source,
                     struct error *error);
struct net *net_load_file(struct arena *arena, const char *path, struct error *error);
