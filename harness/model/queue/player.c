#include "harness/model/queue/player.h"

#include <math.h>
#include <string.h>

#include "harness/model/queue/lines.h"
#include "harness/model/queue/vanishing.h"

enum {
    /* Immediate firings in a row are a trap beyond this many, and some more for each token. */
    TRAP_FIRINGS = 2000000,
    TRAP_FIRINGS_PER_TOKEN = 100,
    TRAP_SAMPLE = 10000, /* further ones, to learn which transitions are in it */
};

/* One timed transition, or immediate ones that are always enabled together. */
struct net_move {
    const struct firing_rule *rules;
    double *weights; /* of an immediate move's rules, cumulative */
    uint32_t count, unmet;
    uint32_t ready_at; /* where an enabled immediate move is in `ready` */
    bool is_stale;     /* a timed move's rate needs working out */
};

struct guard_watch {
    struct firing_guard guard;
    uint32_t move;
};

struct played_place {
    ARRAY(struct guard_watch) watches;
    uint32_t calm_from; /* above this count, no guard changes */
    uint32_t station;
    double since;
};

struct played_station {
    ARRAY(uint32_t) moves; /* timed ones whose rate depends on how many tokens it has */
    uint64_t tokens;
    double busy, since;
};

struct net_player {
    const struct net *net;
    struct firing_rules rules;
    ARRAY(struct net_move) moves; /* the timed ones first */
    struct played_place *places;
    struct played_station *stations;
    bool *has_lines; /* for each transition */
    size_t leaf_count;
    double *rates; /* a tree of sums, with its root at 1 and the timed moves from `leaf_count` */
    uint32_t *marking, *ready, *stale;
    size_t ready_count, stale_count;
    struct waiting_lines lines;
    struct random random;
    struct net_averages sums;
    double now;
    uint64_t firings;
    uint32_t runaway; /* a place, or NO_INDEX */
};

static void add_move(struct net_player *player, const struct firing_rule *rules, uint32_t count,
                     struct arena *arena)
{
    uint32_t index = (uint32_t)player->moves.count;
    struct net_move *move = ARRAY_ADD(&arena->allocator, &player->moves);
    *move = (struct net_move){rules, arena_new(arena, count, sizeof(double)), .count = count};
    for (uint32_t i = 0; i < count; i++) {
        move->weights[i] = rules[i].transition->rate + (i ? move->weights[i - 1] : 0);
        player->has_lines[rules[i].index] = lines_concern(player->net, rules[i].transition);
    }
    ARRAY_EACH (guard, &rules->guards) {
        struct played_place *place = &player->places[guard->place];
        *ARRAY_ADD(&arena->allocator, &place->watches) = (struct guard_watch){*guard, index};
        place->calm_from =
            MAX(place->calm_from, guard->most == UINT32_MAX ? guard->least : guard->most + 1);
        if (!rules->transition->is_immediate && (rules->shared || rules->transition->servers > 1))
            *ARRAY_ADD(&arena->allocator, &player->stations[place->station].moves) = index;
    }
}

struct net_player *player_new(const struct net *net, struct arena *arena)
{
    struct net_player *player = arena_new(arena, 1, sizeof *player);
    *player = (struct net_player){
        net,
        rules_of(net, arena),
        .places = arena_new(arena, net->places.count, sizeof *player->places),
        .stations = arena_new(arena, net->stations.count, sizeof *player->stations),
        .has_lines = arena_new(arena, net->transitions.count, sizeof(bool)),
        .leaf_count = 1,
        .marking = arena_new(arena, net->places.count, sizeof(uint32_t)),
        .ready = arena_new(arena, net->transitions.count, sizeof(uint32_t)),
        .stale = arena_new(arena, net->transitions.count, sizeof(uint32_t)),
        .sums = averages_new(net, arena)};
    for (size_t i = 0; i < net->places.count; i++)
        player->places[i].station = net->places.items[i].station;
    ARRAY_EACH (rule, &player->rules.timed)
        add_move(player, rule, 1, arena);
    const struct firing_rule *immediate = player->rules.immediate.items;
    for (size_t first = 0, end = 0; first < player->rules.immediate.count; first = end) {
        while (end < player->rules.immediate.count &&
               rules_are_rivals(&immediate[first], &immediate[end]))
            end++;
        add_move(player, &immediate[first], (uint32_t)(end - first), arena);
    }
    while (player->leaf_count < player->rules.timed.count)
        player->leaf_count *= 2;
    player->rates = arena_new(arena, 2 * player->leaf_count, sizeof *player->rates);
    return player;
}

static inline void make_stale(struct net_player *player, uint32_t index)
{
    if (!player->moves.items[index].is_stale)
        player->stale[player->stale_count++] = index;
    player->moves.items[index].is_stale = true;
}

/* The move has just become enabled, or disabled. */
static inline void toggle_move(struct net_player *player, uint32_t index)
{
    struct net_move *move = &player->moves.items[index];
    if (index < player->rules.timed.count) {
        make_stale(player, index);
    } else if (move->unmet == 0) {
        move->ready_at = (uint32_t)player->ready_count;
        player->ready[player->ready_count++] = index;
    } else {
        uint32_t last = player->ready[move->ready_at] = player->ready[--player->ready_count];
        player->moves.items[last].ready_at = move->ready_at;
    }
}

void player_begin(struct net_player *player, struct random random)
{
    const struct net *net = player->net;
    player->random = random;
    player->lines = lines_new(net);
    player->ready_count = player->stale_count = 0;
    player->runaway = NO_INDEX;
    for (size_t i = 0; i < net->stations.count; i++) {
        struct played_station *station = &player->stations[i];
        station->tokens = 0;
        ARRAY_EACH (place, &net->stations.items[i].places)
            station->tokens += player->marking[*place] = net->places.items[*place].tokens;
        station->busy = net_busy_share(&net->stations.items[i], station->tokens);
    }
    for (uint32_t i = 0; i < player->moves.count; i++) {
        struct net_move *move = &player->moves.items[i];
        move->unmet = 0;
        move->is_stale = false;
        ARRAY_EACH (guard, &move->rules->guards)
            move->unmet += !guard_holds(guard, player->marking[guard->place]);
        if (move->unmet == 0 || i < player->rules.timed.count)
            toggle_move(player, i);
    }
}

void player_end(struct net_player *player)
{
    lines_free(&player->lines);
}

static inline void credit_time(struct net_player *player, uint32_t index)
{
    struct played_place *place = &player->places[index];
    struct played_station *station = &player->stations[place->station];
    player->sums.tokens[index] += player->marking[index] * (player->now - place->since);
    player->sums.busy[place->station] += station->busy * (player->now - station->since);
    place->since = station->since = player->now;
}

static inline void change_tokens(struct net_player *player, uint32_t index, int32_t by)
{
    const struct played_place *place = &player->places[index];
    struct played_station *station = &player->stations[place->station];
    credit_time(player, index);
    uint32_t before = player->marking[index], after = player->marking[index] += (uint32_t)by;
    station->tokens += (uint64_t)(int64_t)by;
    station->busy = net_busy_share(&player->net->stations.items[place->station], station->tokens);
    ARRAY_EACH (move, &station->moves)
        make_stale(player, *move);
    if (after > NET_RUNAWAY_TOKENS)
        player->runaway = index;
    if (MIN(before, after) >= place->calm_from)
        return;
    ARRAY_EACH (watch, &place->watches) {
        bool holds = guard_holds(&watch->guard, after);
        uint32_t *unmet = &player->moves.items[watch->move].unmet;
        if (holds != guard_holds(&watch->guard, before) && (holds ? --*unmet : (*unmet)++) == 0)
            toggle_move(player, watch->move);
    }
}

static void fire_rule(struct net_player *player, const struct firing_rule *rule)
{
    player->firings++;
    player->sums.throughputs[rule->index]++;
    ARRAY_EACH (change, &rule->changes)
        change_tokens(player, change->place, change->by);
    if (!player->has_lines[rule->index])
        return;
    uint32_t finished = lines_fire(&player->lines, rule->transition);
    if (finished != NO_INDEX)
        change_tokens(player, finished, 1);
    /* One that goes to the back of its own line changes no count, but whose turn it is. */
    if (rule->shared)
        change_tokens(player, rule->transition->inputs.items[0].place, 0);
}

static const struct firing_rule *choose_immediate(struct net_player *player)
{
    const struct net_move *chosen = &player->moves.items[player->ready[0]];
    double total = chosen->weights[chosen->count - 1];
    for (size_t i = 1; i < player->ready_count; i++) {
        const struct net_move *move = &player->moves.items[player->ready[i]];
        int order = COMPARE(move->rules->transition->priority, chosen->rules->transition->priority);
        double weight = move->weights[move->count - 1];
        if (order < 0)
            continue;
        total = order > 0 ? weight : total + weight;
        if (order > 0 || random_unit(&player->random) * total < weight)
            chosen = move;
    }
    uint32_t low = 0, high = chosen->count - 1;
    double drawn = high ? random_unit(&player->random) * chosen->weights[high] : 0;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (drawn < chosen->weights[middle])
            high = middle;
        else
            low = middle + 1;
    }
    return &chosen->rules[low];
}

/* Gives whether time can pass again. */
static bool fire_immediate(struct net_player *player, uint64_t most, bool *has_fired)
{
    for (; player->ready_count > 0 && most > 0 && player->runaway == NO_INDEX; most--) {
        const struct firing_rule *rule = choose_immediate(player);
        fire_rule(player, rule);
        if (has_fired)
            has_fired[rule->index] = true;
    }
    return player->ready_count == 0 || player->runaway != NO_INDEX;
}

static bool settle_immediate(struct net_player *player, struct error *error)
{
    const struct net *net = player->net;
    if (fire_immediate(player, TRAP_FIRINGS, NULL))
        return true;
    uint64_t tokens = 0;
    ARRAY_EACH (place, &net->places)
        tokens += place->tokens;
    bool *has_fired = memory_new(NULL, net->transitions.count * sizeof *has_fired);
    bool ok = fire_immediate(player, MIN(tokens, NET_MOST_TOKENS) * TRAP_FIRINGS_PER_TOKEN, NULL) ||
              fire_immediate(player, TRAP_SAMPLE, has_fired) ||
              timeless_trap_error(net, has_fired, error);
    memory_free(NULL, has_fired);
    return ok;
}

static double move_rate(const struct net_player *player, const struct net_move *move)
{
    const struct firing_rule *rule = move->rules;
    if (move->unmet > 0)
        return 0;
    if (rule->shared && rule->shared->keeps_order)
        return rule->transition->rate *
               lines_serving(&player->lines, rule->transition->inputs.items[0].place);
    return rule_rate(rule, player->marking);
}

/* Sums are made afresh from their parts, so rounding does not build up. */
static void refresh_rates(struct net_player *player)
{
    for (; player->stale_count > 0; player->stale_count--) {
        uint32_t index = player->stale[player->stale_count - 1];
        size_t node = player->leaf_count + index;
        player->moves.items[index].is_stale = false;
        double sum = player->rates[node] = move_rate(player, &player->moves.items[index]);
        for (; node > 1; node /= 2)
            player->rates[node / 2] = sum += player->rates[node ^ 1];
    }
}

static const struct firing_rule *choose_timed(struct net_player *player)
{
    const double *rates = player->rates;
    double drawn = random_unit(&player->random) * rates[1];
    size_t node = 1;
    while (node < player->leaf_count) {
        node *= 2;
        size_t is_right = (size_t)(drawn >= rates[node]) & (size_t)(rates[node + 1] > 0);
        drawn -= (double)is_right * rates[node];
        node += is_right;
    }
    return &player->rules.timed.items[node - player->leaf_count];
}

static void clear_sums(struct net_player *player)
{
    const struct net *net = player->net;
    player->now = 0;
    for (size_t i = 0; i < net->places.count; i++)
        player->sums.tokens[i] = player->places[i].since = 0;
    for (size_t i = 0; i < net->stations.count; i++)
        player->sums.busy[i] = player->stations[i].since = 0;
    memset(player->sums.throughputs, 0, net->transitions.count * sizeof(double));
}

static void average_sums(struct net_player *player, struct net_averages *averages)
{
    const struct net *net = player->net;
    for (uint32_t i = 0; i < net->places.count; i++) {
        credit_time(player, i);
        averages->tokens[i] = player->sums.tokens[i] / player->now;
    }
    for (size_t i = 0; i < net->stations.count; i++)
        averages->busy[i] = player->sums.busy[i] / player->now;
    for (size_t i = 0; i < net->transitions.count; i++)
        averages->throughputs[i] = player->sums.throughputs[i] / player->now;
}

bool player_play(struct net_player *player, uint64_t firings, struct net_averages *averages,
                 double *seconds, struct error *error)
{
    clear_sums(player);
    for (uint64_t done = 0;; done++) {
        if (player->ready_count > 0 && !settle_immediate(player, error))
            return false;
        if (player->runaway != NO_INDEX) {
            const struct net_place *place = &player->net->places.items[player->runaway];
            return position_error(place->at, error,
                                  "the model is unstable: '%s' came to hold over %d tokens",
                                  place->id, NET_RUNAWAY_TOKENS);
        }
        refresh_rates(player);
        if (done == firings || player->rates[1] == 0)
            break;
        player->now += 1 / player->rates[1];
        fire_rule(player, choose_timed(player));
    }
    *seconds = player->now;
    if (player->rates[1] == 0 || firings == 0) {
        *seconds = firings ? INFINITY : 0;
        clear_sums(player);
        player->now = 1;
    }
    average_sums(player, averages);
    return true;
}

uint64_t player_firings(const struct net_player *player)
{
    return player->firings;
}
