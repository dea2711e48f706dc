#include "harness/model/queue/files/load.h"

#include <string.h>

#include "base/system/input.h"
#include "base/text.h"
#include "harness/model/queue/files/readers.h"

/* Whatever the encoding: past any byte-order mark, white space and zero bytes. */
static bool looks_like_xml(struct bytes source)
{
    static const char skipped[] = " \t\r\n\xef\xbb\xbf\xff\xfe";
    size_t at = 0;
    while (at < source.size && memchr(skipped, source.data[at], sizeof skipped))
        at++;
    return at < source.size && source.data[at] == '<';
}

static const char *name_from_path(struct arena *arena, const char *path)
{
    const char *slash = strrchr(path, '/'), *base = slash ? slash + 1 : path;
    const char *dot = strrchr(base, '.');
    struct buffer name = {.allocator = &arena->allocator};
    text_make_printable(&name,
                        bytes_of(base, dot && dot > base ? (size_t)(dot - base) : strlen(base)));
    return buffer_text(&name);
}

struct net *net_load(struct arena *arena, const char *path, struct bytes source,
                     struct error *error)
{
    const char *name = name_from_path(arena, path);
    if (source.size > XML_MOST_BYTES) {
        error_input(error, "%s: it is larger than %d MiB", path, XML_MOST_BYTES >> 20);
        return NULL;
    }
    if (!looks_like_xml(source)) {
        const struct yaml *root = yaml_load(arena, path, source, error);
        return root ? yaml_model_read(arena, root, name, error) : NULL;
    }
    const struct xml *root = xml_load(arena, path, source, error);
    if (!root)
        return NULL;
    if (xml_is(root, "pnml"))
        return pnml_read(arena, root, name, error);
    if (xml_is(root, "QueueingNetworkModel"))
        return pmif_read(arena, root, name, error);
    position_error(root->at, error, "the root element must be pnml or QueueingNetworkModel, not %s",
                   root->name);
    return NULL;
}

struct net *net_load_file(struct arena *arena, const char *path, struct error *error)
{
    struct buffer source = {0};
    struct net *net = input_read(path, XML_MOST_BYTES, &source, error)
                          ? net_load(arena, path, buffer_bytes(&source), error)
                          : NULL;
    buffer_free(&source);
    return net;
}
