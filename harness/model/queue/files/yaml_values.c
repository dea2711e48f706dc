#include "harness/model/queue/files/yaml_values.h"

#include <ctype.h>
#include <string.h>

#include "base/suggest.h"
#include "base/units.h"

static bool parse_ratio(char *text, double *ratio, struct error *error)
{
    char *slash = strchr(text, '/');
    double divisor = 1;
    if (strchr(text, '%'))
        return units_parse_share(text, ratio, error);
    if (slash)
        *slash = '\0';
    if (!units_parse_number(text, ratio, error) ||
        (slash && !units_parse_number(slash + 1, &divisor, error)))
        return false;
    if (divisor == 0)
        return error_input(error, "this divides by 0");
    *ratio /= divisor;
    return true;
}

bool yaml_as_ratio(const struct yaml *node, double *ratio, struct error *error)
{
    const char *text = "";
    if (!node)
        return true;
    if (!yaml_as_text(node, &text, error))
        return false;
    char *copy = memory_copy_text(NULL, text);
    bool ok = parse_ratio(copy, ratio, error) || position_blame(node->position, error);
    memory_free(NULL, copy);
    return ok && net_check_magnitude(*ratio, node->position, error);
}

bool yaml_as_rate(const struct yaml *node, double *rate, struct error *error)
{
    return !node || (yaml_as_ratio(node, rate, error) &&
                     (*rate > 0 || position_error(node->position, error, "a rate must not be 0")));
}

bool yaml_as_seconds(const struct yaml *node, double *seconds, struct error *error)
{
    int64_t duration_ns = 0;
    if (!node || node->size == 0 || isdigit((unsigned char)node->text[node->size - 1]))
        return yaml_as_ratio(node, seconds, error);
    if (!yaml_as_duration(node, &duration_ns, error))
        return false;
    *seconds = (double)duration_ns / SECOND;
    return true;
}

bool yaml_read_service_time(const struct yaml *map, double *seconds, struct error *error)
{
    const struct yaml *time = yaml_get(map, "service_time"), *rate = yaml_get(map, "rate");
    double per_second = 1;
    if (time && rate)
        return position_error(rate->position, error, "give a rate or a service_time, not both");
    if (!yaml_as_rate(rate, &per_second, error))
        return false;
    *seconds = rate ? 1 / per_second : *seconds;
    return yaml_as_seconds(time, seconds, error);
}

bool yaml_as_count_within(const struct yaml *node, uint32_t least, uint32_t most, uint32_t *count,
                          struct error *error)
{
    uint64_t value = 0;
    if (!node)
        return true;
    if (!yaml_as_count(node, &value, error))
        return false;
    *count = (uint32_t)value;
    return (value >= least && value <= most) ||
           position_error(node->position, error, "this must be from %u to %u", least, most);
}

bool yaml_as_servers(const struct yaml *node, uint32_t *servers, struct error *error)
{
    if (!node || strcmp(node->text, "infinite") != 0)
        return yaml_as_count_within(node, 1, NET_MOST_SERVERS, servers, error);
    *servers = NET_INFINITE_SERVERS;
    return true;
}

bool yaml_as_name(const struct yaml *node, const char **name, struct error *error)
{
    return !node ||
           (yaml_as_text(node, name, error) && net_check_name(*name, node->position, error));
}

static bool add_to_bag(const struct yaml *name, const struct yaml *count, const struct net *net,
                       struct net_bag *bag, struct error *error)
{
    const char *id = "";
    uint32_t weight = 1;
    if (!yaml_as_name(name, &id, error) ||
        !yaml_as_count_within(count, 1, NET_MOST_TOKENS, &weight, error))
        return false;
    uint32_t place = name_index_find(&net->place_ids, id);
    if (place != NO_INDEX) {
        net_bag_add(net->arena, bag, place, weight);
        return true;
    }
    struct suggestion suggestion = {.typed = id};
    ARRAY_EACH (known, &net->places)
        suggest_offer(&suggestion, known->id);
    suggest_refuse(&suggestion, "place", error);
    return position_blame(name->position, error);
}

bool yaml_as_bag(const struct yaml *node, const struct net *net, struct net_bag *bag,
                 struct error *error)
{
    if (!node)
        return true;
    if (node->kind == YAML_TEXT)
        return add_to_bag(node, NULL, net, bag, error);
    ARRAY_EACH (item, node) {
        if (!add_to_bag(item->key ? item->key : item->value, item->key ? item->value : NULL, net,
                        bag, error))
            return false;
    }
    return true;
}

bool yaml_read_entries(const struct yaml *parent, const char *key, void *context,
                       bool (*read)(void *context, const char *name, const struct yaml_item *entry,
                                    struct error *error),
                       struct error *error)
{
    const struct yaml *map = yaml_get(parent, key);
    if (!map)
        return true;
    if (!yaml_expect(map, YAML_MAP, key, error))
        return false;
    ARRAY_EACH (entry, map) {
        const char *name = "";
        if (!yaml_as_name(entry->key, &name, error) || !read(context, name, entry, error))
            return false;
    }
    return true;
}

bool yaml_as_raid_stripes(const struct yaml *node, struct raid *raid, struct arena *arena,
                          struct error *error)
{
    static const char *const keys[] = {"share", "rate", "service_time", NULL};
    raid->stripe_count = node && node->count ? node->count : 1;
    struct raid_stripe *stripes = arena_new(arena, raid->stripe_count, sizeof *stripes);
    raid->stripes = stripes;
    stripes[0] = (struct raid_stripe){raid->disks, 1, 0, node ? node->position : raid->at};
    if (!node || node->count == 0)
        return yaml_as_count_within(node, 1, raid->disks, &stripes[0].size, error);
    ARRAY_EACH (item, node) {
        const struct yaml *size = item->key ? item->key : item->value;
        const struct yaml *share = item->key ? item->value : NULL;
        struct raid_stripe *stripe = stripes++;
        double time = 0;
        *stripe = (struct raid_stripe){0, 1 / (double)node->count, 0, size->position};
        if (share && share->kind == YAML_MAP) {
            if (!yaml_check_keys(share, "a stripe", keys, error) ||
                !yaml_require(share, "a stripe", "share", error) ||
                !yaml_read_service_time(share, &time, error))
                return false;
            stripe->rate = time > 0 ? 1 / time : 0;
            share = yaml_get(share, "share");
        }
        if (!yaml_as_count_within(size, 1, raid->disks, &stripe->size, error) ||
            !yaml_as_ratio(share, &stripe->share, error))
            return false;
    }
    return true;
}
