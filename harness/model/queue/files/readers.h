/* One reader for each format. Those that give a net give a finished one. */
#pragma once

#include "harness/model/queue/files/xml.h"
#include "harness/model/queue/net.h"

/* The `tool` of the <toolspecific> elements that carry what PNML cannot say. */
#define PNML_TOOL "replibed"

/* `name` is for a model that has none of its own. */
struct net *pnml_read(struct arena *arena, const struct xml *root, const char *name,
                      struct error *error);
struct net *pmif_read(struct arena *arena, const struct xml *root, const char *name,
                      struct error *error);
struct net *yaml_model_read(struct arena *arena, const struct yaml *root, const char *name,
                            struct error *error);

/* Adds the plain places, transitions and arcs of the one <net> in `parent`. */
bool pnml_read_plain(struct net *net, const struct xml *parent, struct error *error);
/* A <toolspecific> child of this tool's, or NULL. */
const struct xml *pnml_extras(const struct xml *element);
/* For a model with `places`. */
bool yaml_read_net(struct net *net, const struct yaml *root, struct error *error);
