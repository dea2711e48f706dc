#include "harness/cache/trace_text.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/encoding.h"
#include "base/system/file.h"

#define BLOCK_BYTES (64 * KIB)

void trace_text_open(struct trace_text *text, const char *path, struct arena *arena)
{
    *text = (struct trace_text){.position.file = path,
                                .raw.allocator = &arena->allocator,
                                .text.allocator = &arena->allocator};
    trace_text_rewind(text);
}

void trace_text_rewind(struct trace_text *text)
{
    text->position.line = text->position.column = 1;
    text->text.size = text->taken = 0;
    text->offset = 0;
    text->mark = (struct bytes){0};
}

static bool read_block(struct trace_text *text, uint8_t *to, size_t *size)
{
    const char *path = text->position.file;
    struct stat status = {0};
    int descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    int code = descriptor < 0 || fstat(descriptor, &status) != 0 ? errno : 0;
    if (!code && S_ISREG(status.st_mode))
        code = lseek(descriptor, (off_t)text->offset, SEEK_SET) < 0
                   ? errno
                   : descriptor_read(descriptor, to, size);
    descriptor_close(&descriptor);
    if (code)
        return error_input(&text->failure, "%s: %s", path, strerror(code));
    return S_ISREG(status.st_mode) ||
           error_input(&text->failure, "%s: a trace must be a plain file", path);
}

/* Of a file that starts so, by the rule of encoding_normalise. */
static struct bytes mark_of(struct bytes start)
{
    unsigned first = start.size >= 2 ? start.data[0] : 1,
             second = start.size >= 2 ? start.data[1] : 1;
    if ((first == 0xff && second == 0xfe) || (first && first < 0x80 && !second))
        return bytes_of("\xff\xfe", 2);
    if ((first == 0xfe && second == 0xff) || (!first && second && second < 0x80))
        return bytes_of("\xfe\xff", 2);
    return bytes_of("\xef\xbb\xbf", 3);
}

/* How much to leave for the next block, so that no CRLF or pair of surrogates is cut in two. */
static size_t unfinished_bytes(struct bytes mark, const uint8_t *end)
{
    if (mark.size == 3)
        return end[-1] == '\r';
    bool is_big_endian = mark.data[0] == 0xfe;
    unsigned high = is_big_endian ? end[-2] : end[-1], low = is_big_endian ? end[-1] : end[-2];
    return (high == 0 && low == '\r') || (high & 0xfc) == 0xd8 ? 2 : 0;
}

/* Each block after the first gets the file's mark, and is then normalised as a file of its own. */
static bool decode_block(struct trace_text *text)
{
    size_t size = BLOCK_BYTES;
    text->raw.size = 0;
    buffer_append(&text->raw, text->mark.data, text->mark.size);
    uint8_t *block = buffer_extend(&text->raw, size);
    if (!read_block(text, block, &size))
        return false;
    if (!text->mark.size)
        text->mark = mark_of(bytes_of(block, size));
    if (size == BLOCK_BYTES)
        size -= unfinished_bytes(text->mark, block + size);
    text->offset += size;
    encoding_normalise(&text->text,
                       bytes_of(text->raw.data, (size_t)(block - text->raw.data) + size));
    if (text->text.size == 0 || !memchr(text->text.data, '\0', text->text.size))
        return true;
    return error_input(&text->failure,
                       "%s: it is not text in UTF-8 or UTF-16; if it is compressed, unpack it",
                       text->position.file);
}

bool trace_text_refill(struct trace_text *text)
{
    text->text.size = text->taken = 0;
    if (!text->has_failed && !decode_block(text)) {
        text->has_failed = true;
        text->text.size = 0;
    }
    return text->text.size > 0;
}
