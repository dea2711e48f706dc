/* The kinds of value in a YAML model. As in base/yaml/access.h, NULL leaves the result. */
#pragma once

#include "base/yaml/access.h"
#include "harness/model/queue/raid.h"

/* `0.25`, `1/4` or `25%`. */
bool yaml_as_ratio(const struct yaml *node, double *ratio, struct error *error);
/* The same, but not 0. */
bool yaml_as_rate(const struct yaml *node, double *rate, struct error *error);
/* `10ms`, or a ratio, in seconds. */
bool yaml_as_seconds(const struct yaml *node, double *seconds, struct error *error);
/* From the map's `service_time`, or its `rate`. */
bool yaml_read_service_time(const struct yaml *map, double *seconds, struct error *error);
bool yaml_as_count_within(const struct yaml *node, uint32_t least, uint32_t most, uint32_t *count,
                          struct error *error);
/* A count, or `infinite`. */
bool yaml_as_servers(const struct yaml *node, uint32_t *servers, struct error *error);
bool yaml_as_name(const struct yaml *node, const char **name, struct error *error);
/* `A`, `[A, B]` or `{A: 2}`, of the net's places. */
bool yaml_as_bag(const struct yaml *node, const struct net *net, struct net_bag *bag,
                 struct error *error);
/* `4`, `[1, 4]` with equal shares, or `{1: 0.75, 4: {share: 0.25, rate: 30}}`. NULL gives
 * full stripes. The RAID has its disks already. */
bool yaml_as_raid_stripes(const struct yaml *node, struct raid *raid, struct arena *arena,
                          struct error *error);

/* Calls `read` for each entry of the map under `key`, if there is one. */
bool yaml_read_entries(const struct yaml *parent, const char *key, void *context,
                       bool (*read)(void *context, const char *name, const struct yaml_item *entry,
                                    struct error *error),
                       struct error *error);
