#include "node/store/store.h"

#include <stdio.h>
#include <string.h>

bool store_next(struct store_walk *walk)
{
    /* The least key after another is that key with a zero byte added. */
    size_t size = walk->key.size;
    walk->position[size] = 0;
    struct bytes from = bytes_of(walk->position, size ? size + 1 : 0), key;
    if (!walk->store->seek(walk->store, walk->table, from, &key, &walk->value))
        return false;
    memcpy(walk->position, key.data, key.size);
    walk->key = bytes_of(walk->position, key.size);
    return true;
}

bool store_damaged(struct error *error, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(error->message, sizeof error->message, format, arguments);
    va_end(arguments);
    error->kind = ERROR_DAMAGE;
    return error_wrap(error, "the database is damaged");
}
