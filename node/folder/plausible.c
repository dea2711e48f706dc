#include "node/folder/plausible.h"

#include "node/core/planted.h"
#include "node/folder/state.h"

static bool plausible_dot(const struct folder *folder, struct dot dot)
{
    return dot.actor != folder->last_dot.actor || dot.number <= folder->last_dot.number ||
           PLANTED("identity-reused");
}

bool plausible_clock(uint64_t clock)
{
    return clock <= INT64_MAX;
}

bool plausible_vector(const struct folder *folder, const struct vector *vector)
{
    ARRAY_EACH (interval, vector) {
        if (!plausible_dot(folder, (struct dot){interval->actor, interval->last}))
            return false;
    }
    return true;
}

/* `seen` covers the dots of its versions. */
bool plausible_record(const struct folder *folder, const struct record *record)
{
    bool is_plausible =
        plausible_dot(folder, record->id) && plausible_dot(folder, record->parent) &&
        plausible_clock(record->place_stamp.clock) && plausible_clock(record->mode_stamp.clock);
    for (size_t i = 0; i < record_seen_count(record); i++)
        is_plausible &= plausible_dot(folder, record_seen(record)[i]);
    for (size_t i = 0; i < record->version_count; i++)
        is_plausible &= plausible_clock(record->versions[i].clock);
    return is_plausible;
}
