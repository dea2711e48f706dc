#include "node/folder/fingerprint.h"

#include "node/folder/state.h"

static uint64_t mix_dot(uint64_t hash, struct dot dot)
{
    return hash_u64(hash, dot_hash(dot));
}

static uint64_t mix_stamp(uint64_t hash, struct stamp stamp)
{
    return hash_u64(hash_u64(hash, stamp.clock), stamp.actor);
}

static uint64_t mix_content(uint64_t hash, const struct content *content)
{
    return hash_u64(hash, bytes_get_u64(content->digest.bytes));
}

static uint64_t mix_vector(uint64_t hash, const struct vector *vector)
{
    return hash_bytes(hash, vector->items, vector->count * sizeof *vector->items);
}

static uint64_t hash_record(const struct record *record)
{
    uint64_t hash = hash_text(dot_hash(record->id), record->name);
    hash = hash_u64(mix_dot(hash, record->parent), (uint64_t)record->mode << 8 | record->type);
    hash = mix_stamp(mix_stamp(hash, record->place_stamp), record->mode_stamp);
    for (size_t i = 0; i < record->version_count; i++) {
        const struct version *version = &record->versions[i];
        hash = mix_content(mix_dot(hash, version->dot), &version->content);
        hash = hash_u64(hash, version->clock << 3 | (uint64_t)version->kind << 1 | version->saved);
        if (version->kind == VERSION_WRITE || version->kind == VERSION_KEEP)
            hash = hash_u64(hash, (uint64_t)version->time_ns);
    }
    hash = hash_bytes(hash, record_saved_tags(record), record->saved_tag_count * sizeof(uint64_t));
    return hash_bytes(hash, record_seen(record), record_seen_count(record) * sizeof(struct dot));
}

static uint64_t mix_entry(uint64_t hash, const struct entry *entry)
{
    const struct item *parent = entry->parent->item;
    hash = hash_text(mix_dot(hash, parent ? parent->record.id : (struct dot){1, 0}),
                     entry_name(entry));
    hash = mix_content(hash_u64(hash, entry->stat.inode), entry_content(entry));
    return hash_u64(hash, (uint64_t)entry->stat.mode << 2 | (uint64_t)entry_is_missing(entry) << 1 |
                              (entry_reading(entry) != NULL));
}

uint64_t folder_fingerprint(const struct folder *folder)
{
    const struct catalog *catalog = &folder->catalog;
    uint64_t items = 0; /* a sum, so that their order does not count */
    LIST_EACH (item, &catalog->log, struct item, log_link) {
        uint64_t hash = hash_record(&item->record);
        items += item->entry ? mix_entry(hash, item->entry) : hash;
    }
    uint64_t hash = mix_vector(mix_vector(items, &catalog->knowledge), &catalog->horizon);
    hash =
        hash_u64(hash_u64(mix_dot(hash, folder->last_dot), catalog->clock), catalog->horizon_clock);
    for (size_t member = 0; member < folder->config->member_count; member++)
        hash = mix_vector(hash, &folder->collector.reports[member].knowledge);
    hash = hash_u64(hash_u64(hash, folder->survey.open_count), folder->reader.open_count);
    return hash_u64(hash, folder->chunks.count);
}
