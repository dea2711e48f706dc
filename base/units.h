/* Quantities as people type them: `20 ms`, `1.5s`, `1h30m`, `4 KB`, `1MiB`, `10mbit`, `2%`.
 *
 * Decimals are read exactly. What could mean two things, such as a duration with no unit or a size
 * of `4K`, is refused with an input error that says so. Each format function appends text that the
 * matching parser reads back as the same value. */
#pragma once

#include "base/buffer.h"
#include "base/error.h"

/* Never negative. */
bool units_parse_duration(const char *text, int64_t *duration_ns, struct error *error);
/* A duration that may have a sign. */
bool units_parse_offset(const char *text, int64_t *offset_ns, struct error *error);
/* KB, MB, … are powers of 1000, and KiB, MiB, … of 1024. A bare number is bytes. */
bool units_parse_size(const char *text, uint64_t *bytes, struct error *error);
/* `unlimited` gives 0. */
bool units_parse_bandwidth(const char *text, uint64_t *bits_per_second, struct error *error);
/* `2%` or `0.02`. */
bool units_parse_share(const char *text, double *share, struct error *error);
/* A whole number, not negative. */
bool units_parse_count(const char *text, uint64_t *count, struct error *error);
/* Finite, and not negative. */
bool units_parse_number(const char *text, double *number, struct error *error);

/* Also for offsets. */
void units_format_duration(struct buffer *to, int64_t duration_ns);
void units_format_size(struct buffer *to, uint64_t bytes);
void units_format_bandwidth(struct buffer *to, uint64_t bits_per_second);
/* Also for shares. */
void units_format_number(struct buffer *to, double number);

/* Each appends every spelling of its units, with spaces between. Case does not tell them apart. */
void units_list_duration(struct buffer *to);
void units_list_size(struct buffer *to);
void units_list_bandwidth(struct buffer *to);

/* Rounded to three digits, for people: "3.14 ms". */
void units_show_duration(struct buffer *to, int64_t duration_ns);
