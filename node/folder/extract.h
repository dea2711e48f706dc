/* Writes a content from the chunk store out as a new file, link or directory, a part at a time. */
#pragma once

#include "node/core/files.h"
#include "node/store/chunks.h"

struct folder;

struct extraction {
    struct content content;
    int64_t mtime_ns;
    uint16_t mode;
    uint8_t type; /* enum file_type */

    bool is_open, is_complete;
    int handle;
    uint64_t offset;
};

/* Goes on until it is complete, or the budget is spent. The place must be the same each time.
 * Gives 0 or an errno value, which is EBADMSG for a bad chunk. */
int extract(struct folder *folder, struct extraction *extraction, const struct file_place *place,
            size_t *budget_bytes);
/* Appends the content, from `*offset` on, to an open file, and moves the offset. */
int extract_data(struct folder *folder, const struct content *content, int handle, uint64_t *offset,
                 size_t *budget_bytes);
/* Closes the file, if it is open. What was written stays for the caller to remove. */
void extract_stop(struct folder *folder, struct extraction *extraction);
