/* Plays a net's token game at random. A firing costs only what it touches: each transition counts
 * its unmet guards, and the timed ones' rates are summed in a tree. A marking is credited with its
 * expected duration and not a drawn one, which gives the same averages with less noise. */
#pragma once

#include "base/random.h"
#include "harness/model/queue/method.h"

struct net_player;

struct net_player *player_new(const struct net *net, struct arena *arena);
/* Each run begins at the first marking, and must be ended. */
void player_begin(struct net_player *player, struct random random);
void player_end(struct net_player *player);
/* Plays that many timed firings, and gives the averages over them, and their duration. If the net
 * dies, they are those of its last marking, and the duration is infinite. */
bool player_play(struct net_player *player, uint64_t firings, struct net_averages *averages,
                 double *seconds, struct error *error);
/* Of all transitions, in all runs. */
uint64_t player_firings(const struct net_player *player);
