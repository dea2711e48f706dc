#include "node/folder/path.h"

#include <string.h>

void path_append(struct buffer *to, const void *leaf, const char *(*climb)(const void **at))
{
    size_t length = 0;
    const char *name;
    for (const void *at = leaf; (name = climb(&at));)
        length += strlen(name) + (length > 0);
    uint8_t *start = buffer_extend(to, length), *end = start + length;
    for (const void *at = leaf; (name = climb(&at));) {
        struct bytes part = bytes_of_text(name);
        end -= part.size;
        memcpy(end, part.data, part.size);
        if (end > start)
            *--end = '/';
    }
}
