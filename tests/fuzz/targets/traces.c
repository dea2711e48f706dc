/* Trace files, read in each way that a scenario can ask for, and as other editors would save them.
 */
#include "base/encoding.h"
#include "harness/cache/actor/trace.h"
#include "tests/fuzz/fuzz.h"
#include "tests/fuzz/text_mutation.h"

static const char *write_codes[] = {"w", "2a"};

static const struct trace_format formats[] = {
    {0},
    {.is_header_given = true},
    {.is_header_given = true, .has_header = true},
    {.key_column = "key", .has_header = true},
    {.key_column = "key",
     .operation_column = "op",
     .write_codes = {write_codes, COUNT_OF(write_codes)},
     .is_header_given = true,
     .has_header = true},
};

/* Appends the requests, or only a mark if it is refused. */
static bool read_all(struct buffer *to, struct trace_format format, const char *path,
                     struct arena *arena)
{
    static const char *const of_whole_file[] = {"is not text", "is empty", NULL};
    struct trace_reader reader;
    struct error error;
    size_t start = to->size;
    format.path = path;
    bool ok = trace_open(&reader, &format, arena, &error);
    for (struct binding request; ok && trace_next(&reader, &request, &error);) {
        assert_in_range(request.keys[0].size, 1, CACHE_MAX_KEY_BYTES);
        buffer_append_text(to, request.verb == VERB_WRITE ? "\nwrite " : "\nread ");
        buffer_append(to, request.keys[0].data, request.keys[0].size);
    }
    if (ok && !reader.has_failed)
        return true;
    to->size = start;
    buffer_append_text(to, "\nrefused");
    return fuzz_refused(&error, path, of_whole_file);
}

static bool read_each_way(struct buffer *to, struct bytes file, struct scratch *scratch)
{
    const char *path = fuzz_write(scratch, "trace.csv", file);
    bool is_taken = false;
    for (size_t i = 0; i < COUNT_OF(formats); i++)
        is_taken |= read_all(to, formats[i], path, &scratch->arena);
    return is_taken;
}

/* With a byte-order mark, in UTF-16 and with CRLF. False unless it was text in ASCII with LF. */
static bool save_as_on_windows(struct buffer *to, struct bytes text)
{
    if (encoding_why_not_text(text))
        return false;
    buffer_append(to, "\xff\xfe", 2);
    for (const uint8_t *at = text.data; at < text.data + text.size; at++) {
        if (*at == 0 || *at == '\r' || *at >= 0x80)
            return false;
        if (*at == '\n')
            buffer_append(to, "\r", 2);
        buffer_append(to, (uint8_t[]){*at, 0}, 2);
    }
    return true;
}

static bool run(struct bytes input, struct scratch *scratch)
{
    struct buffer first = {.allocator = &scratch->arena.allocator}, second = first, saved = first;
    bool is_taken = read_each_way(&first, input, scratch);
    if (input.size > 0 && save_as_on_windows(&saved, input)) {
        read_each_way(&second, buffer_bytes(&saved), scratch);
        fuzz_assert_same(buffer_bytes(&first), buffer_bytes(&second),
                         "a trace means the same in any encoding");
    }
    return is_taken;
}

const struct fuzz_target traces_target = {"traces", run, .mutate = text_mutate};
