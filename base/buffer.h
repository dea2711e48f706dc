/* Borrowed bytes, and growable ones. A zeroed buffer is empty and uses the C heap. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

#include "base/macros.h"
#include "base/memory.h"

struct bytes {
    const uint8_t *data;
    size_t size;
};

static inline struct bytes bytes_of(const void *data, size_t size)
{
    return (struct bytes){data, size};
}

struct bytes bytes_of_text(const char *text);
/* Orders as memcmp does, a prefix first. */
int bytes_compare(struct bytes a, struct bytes b);

/* Big-endian, so that numbers in keys sort. */
void bytes_put_u64(uint8_t *to, uint64_t value);
uint64_t bytes_get_u64(const uint8_t *from);

struct buffer {
    struct allocator *allocator;
    uint8_t *data;
    size_t size, capacity;
};

static inline struct bytes buffer_bytes(const struct buffer *buffer)
{
    return (struct bytes){buffer->data, buffer->size};
}

/* Grows the buffer by `size` bytes, and returns them for the caller to fill. */
uint8_t *buffer_extend(struct buffer *buffer, size_t size) __attribute__((returns_nonnull));
void buffer_append(struct buffer *buffer, const void *data, size_t size);
void buffer_append_text(struct buffer *buffer, const char *text);
void buffer_printf(struct buffer *buffer, const char *format, ...) PRINTF_LIKE(2);
void buffer_vprintf(struct buffer *buffer, const char *format, va_list arguments);
/* Drops the first `size` bytes. */
void buffer_consume(struct buffer *buffer, size_t size);
/* The content with a NUL after it, valid until the buffer changes. */
char *buffer_text(struct buffer *buffer) __attribute__((returns_nonnull));
/* Releases the memory. The buffer can be used again. */
void buffer_free(struct buffer *buffer);
