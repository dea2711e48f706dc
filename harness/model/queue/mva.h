/* Exact mean-value analysis of a product-form network with several closed classes, open traffic,
 * and stations of any number of servers, at every population up to a given one. */
#pragma once

#include "harness/model/queue/net.h"

struct mva_station {
    uint32_t servers;
    double open_load; /* below `servers` */
    double *loads;    /* for each closed class */
};

/* Fill the first three, and leave the rest zero. A *point* is a population of each class. */
struct mva {
    size_t class_count;
    ARRAY(struct mva_station) stations;
    uint32_t *most; /* population of each class */
    size_t *strides, point_count;
    double *log_constants; /* for each point, of the normalising constant */
    /* For each point and station: how many times its own service a job that arrives would stay. */
    double *stretches;
    double **log_without; /* for a station without just one server: the constants of the rest */
    struct arena arena;
};

/* False if it would take too much time or memory. It may be called again with larger `most`. */
bool mva_solve(struct mva *mva);
void mva_free(struct mva *mva);
/* The chance that an infinite server is empty. */
double mva_idle_chance(const struct mva *mva, size_t point, size_t station);
