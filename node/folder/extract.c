#include "node/folder/extract.h"

#include <errno.h>
#include <string.h>

#include "node/folder/state.h"
#include "node/store/content.h"

enum {
    WRITE_BYTES = 1 << 20
};

int extract_data(struct folder *folder, const struct content *content, int handle, uint64_t *offset,
                 size_t *budget_bytes)
{
    struct buffer data = {.allocator = folder->allocator};
    int code = 0;
    for (bool has_budget = true; code == 0 && has_budget && *offset < content->size;) {
        data.size = 0;
        code = content_read(&folder->chunks, content, *offset, WRITE_BYTES, &data)
                   ? folder->files->write(folder->files, handle, buffer_bytes(&data))
                   : EBADMSG;
        *offset += data.size;
        *budget_bytes -= MIN(*budget_bytes, data.size);
        has_budget = *budget_bytes > 0;
    }
    buffer_free(&data);
    return code;
}

static int write_link(struct folder *folder, const struct extraction *extraction,
                      const struct file_place *place)
{
    struct buffer target = {.allocator = folder->allocator};
    int code = EBADMSG;
    if (content_read(&folder->chunks, &extraction->content, 0, 1, &target))
        code = strlen(buffer_text(&target)) == extraction->content.size
                   ? folder->files->make_link(folder->files, place, buffer_text(&target))
                   : EINVAL;
    buffer_free(&target);
    return code;
}

int extract(struct folder *folder, struct extraction *extraction, const struct file_place *place,
            size_t *budget_bytes)
{
    struct files *files = folder->files;
    int code = 0;
    if (extraction->type == FILE_DIRECTORY) {
        code = files->make_directory(files, place);
    } else if (extraction->type == FILE_LINK) {
        code = write_link(folder, extraction, place);
    } else {
        if (!extraction->is_open)
            extraction->is_open = (code = files->create(files, place, &extraction->handle)) == 0;
        if (code == 0)
            code = extract_data(folder, &extraction->content, extraction->handle,
                                &extraction->offset, budget_bytes);
        if (code == 0 && extraction->offset < extraction->content.size)
            return 0;
        extract_stop(folder, extraction);
    }
    if (code == 0 && extraction->type != FILE_LINK)
        code = files->set_mode(files, place, extraction->mode);
    if (code == 0 && extraction->type != FILE_DIRECTORY)
        code = files->set_mtime(files, place, extraction->mtime_ns);
    extraction->is_complete = code == 0;
    folder->must_flush |= extraction->is_complete;
    return code;
}

void extract_stop(struct folder *folder, struct extraction *extraction)
{
    if (extraction->is_open)
        folder->files->close(folder->files, extraction->handle);
    extraction->is_open = false;
}
