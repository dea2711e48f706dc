#include "harness/cluster/remote/keys.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"
#include "proto/net/authority.h"

static enum role role_of(const char *node)
{
    return node ? ROLE_NODE : ROLE_HARNESS;
}

static const char *name_of(const char *node)
{
    return node ? node : "harness";
}

const char *keys_directory(const char *keys, const char *node, struct arena *arena)
{
    return node ? arena_printf(arena, "%s/nodes/%s", keys, node)
                : arena_printf(arena, "%s/harness", keys);
}

struct identity_files keys_files(const char *keys, const char *node, struct arena *arena)
{
    return authority_files(keys_directory(keys, node, arena), role_of(node), name_of(node), arena);
}

bool keys_find(const char *keys, const char *node, struct arena *arena,
               struct identity_files *files, struct error *error)
{
    *files = keys_files(keys, node, arena);
    return access(files->key, R_OK) == 0 ||
           error_input(error, "%s: %s; `replibed keys` makes keys, and --keys says where they are",
                       files->key, strerror(errno));
}

static bool copy(const char *from, const char *to, mode_t mode, struct arena *arena,
                 struct error *error)
{
    struct buffer content = {.allocator = &arena->allocator};
    return file_read(from, &content, error) &&
           file_write_atomically(to, buffer_bytes(&content), mode, error);
}

static bool are_equal(const char *one, const char *other, struct arena *arena)
{
    struct buffer first = {.allocator = &arena->allocator}, second = first;
    struct error unused;
    return file_read(one, &first, &unused) && file_read(other, &second, &unused) &&
           bytes_compare(buffer_bytes(&first), buffer_bytes(&second)) == 0;
}

bool keys_issue(const char *keys, const char *node, struct arena *arena,
                struct identity_files *files, struct error *error)
{
    struct identity_files issued;
    *files = keys_files(keys, node, arena);
    if (!authority_issue(arena_printf(arena, "%s/authority", keys), role_of(node), name_of(node),
                         arena, &issued, error))
        return false;
    /* The certificate is copied last, so it speaks for a key that may be another user's by now. */
    if (are_equal(issued.certificate, files->certificate, arena) && access(files->key, F_OK) == 0)
        return true;
    return file_make_directories(keys_directory(keys, node, arena), error) &&
           copy(issued.authority, files->authority, 0644, arena, error) &&
           copy(issued.key, files->key, 0600, arena, error) &&
           copy(issued.certificate, files->certificate, 0644, arena, error);
}
