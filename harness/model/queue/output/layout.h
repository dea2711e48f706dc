/* Where a net's places and transitions go in a picture: where its file has them, or else in
 * columns by their distance from where tokens start. Nodes are numbered places first. */
#pragma once

#include "harness/model/queue/net.h"

#define LAYOUT_COLUMN 104.0
#define LAYOUT_ROW 66.0

struct net_layout {
    struct net_spot *spots;
    double width, height; /* with a margin all round */
    bool is_columns;
};

struct net_layout layout_of(const struct net *net);
