/* Files of one JSON object a line, described once for both directions.
 *
 * A format is a function that calls the field functions below on a structure. Given a writer they
 * copy from the structure into the line, and given a reader they copy back. A field at its zero
 * value is left out. A reader takes text however it was saved, and passes over empty lines. It
 * remembers the first fault, with its line, until it is closed. */
#pragma once

#include <jansson.h>
#include <stdio.h>

#include "base/system/text_stream.h"
#include "harness/workload/entry.h"

/* An import is one line, with about 200 bytes for each of its files. */
#define JSONL_MOST_LINE_BYTES (512 * MIB)

struct jsonl {
    bool reading, failed;
    const char *path;
    FILE *file;              /* a writer's */
    struct text_stream text; /* a reader's */
    struct buffer spelling;  /* of its line */
    size_t line_number;
    json_t *line;
    struct arena *arena; /* for what is read */
    struct error *error;
};

bool jsonl_open(struct jsonl *jsonl, const char *path, bool reading, struct error *error);
/* Ends the present line, and gives the next one's object. A reader gives NULL at the end. */
json_t *jsonl_next(struct jsonl *jsonl);
/* Returns whether all went well. */
bool jsonl_close(struct jsonl *jsonl);
void jsonl_fail(struct jsonl *jsonl, const char *format, ...) PRINTF_LIKE(2);

/* Writes "format": `version`, or refuses a file that has another. */
void jsonl_format(struct jsonl *jsonl, json_t *object, int version);
void jsonl_flag(struct jsonl *jsonl, json_t *object, const char *key, bool *value);
/* These take the value to write, and return it or the one that was read. */
int64_t jsonl_integer(struct jsonl *jsonl, json_t *object, const char *key, int64_t value);
/* A time on the cluster's clock, and how long one operation took or waited. They are bounded, so
 * that a sum or a difference of a few cannot overflow. */
int64_t jsonl_time(struct jsonl *jsonl, json_t *object, const char *key, int64_t time_ns);
int64_t jsonl_duration(struct jsonl *jsonl, json_t *object, const char *key, int64_t duration_ns);
/* Numbers from 2^63 up are written as the negative ones with the same bits. */
uint64_t jsonl_count(struct jsonl *jsonl, json_t *object, const char *key, uint64_t value);
/* One of `words`, by its index. It is never left out. */
unsigned jsonl_word(struct jsonl *jsonl, json_t *object, const char *key, const char *const *words,
                    size_t count, size_t value);
/* Any bytes, escaped. NULL is left out. */
void jsonl_text(struct jsonl *jsonl, json_t *object, const char *key, const char **value);
/* The same, but it must be there. */
void jsonl_required_text(struct jsonl *jsonl, json_t *object, const char *key, const char **value);
void jsonl_digest(struct jsonl *jsonl, json_t *object, const char *key, struct digest *value);
/* Fills the fields of an entry that exists. */
void jsonl_entry(struct jsonl *jsonl, json_t *object, struct file_entry *entry);
enum file_type jsonl_file_type(struct jsonl *jsonl, json_t *object, enum file_type type);
uint16_t jsonl_mode(struct jsonl *jsonl, json_t *object, uint16_t mode);

/* An inner object, or NULL if it is not `present` (for a writer) or not there (for a reader). */
json_t *jsonl_object(struct jsonl *jsonl, json_t *object, const char *key, bool present);
/* An array of `*count` objects. A reader also sets `*count`. */
json_t *jsonl_objects(struct jsonl *jsonl, json_t *object, const char *key, size_t *count);
/* For a reader, `count` new items; for a writer, the ones that it was given. */
void *jsonl_items(struct jsonl *jsonl, const void *items, size_t count, size_t item_size);
