#include "node/folder/watch.h"

#include <errno.h>

#include "node/folder/state.h"

struct entry *watch_directory(struct folder *folder, int watch)
{
    TABLE_EACH (directory, &folder->survey.watches, hash_u64(0, (uint64_t)watch), struct directory,
                by_watch) {
        if (directory->watch == watch)
            return directory->entry;
    }
    return NULL;
}

static void forget(struct folder *folder, struct directory *directory)
{
    if (directory->watch)
        table_remove(&folder->survey.watches, &directory->by_watch);
    directory->watch = 0;
    list_remove(&directory->unwatched_link);
}

void watch_stop(struct folder *folder, struct entry *directory)
{
    if (directory->directory->watch)
        folder->files->unwatch(folder->files, directory->directory->watch);
    forget(folder, directory->directory);
}

int watch_start(struct folder *folder, struct entry *directory)
{
    struct survey *survey = &folder->survey;
    struct file_place place = entries_place(&folder->entries, directory, "");
    int watch = 0, code = folder->files->watch(folder->files, &place, &watch);
    if (code == ENOSPC) {
        if (list_empty(&survey->unwatched))
            trouble_log(folder, LOG_WARNING,
                        (struct trouble){directory, "",
                                         "out of watches, so polling instead; raise the sysctl "
                                         "fs.inotify.max_user_watches",
                                         0});
        watch_stop(folder, directory);
        list_append(&survey->unwatched, &directory->directory->unwatched_link);
        return 0;
    }
    if (code != 0 || watch == directory->directory->watch)
        return code;
    watch_stop(folder, directory);
    struct entry *earlier = watch_directory(folder, watch);
    if (earlier)
        forget(folder, earlier->directory);
    directory->directory->watch = watch;
    table_insert(&survey->watches, &directory->directory->by_watch, hash_u64(0, (uint64_t)watch));
    return 0;
}

bool watch_is_current(struct folder *folder, struct entry *directory)
{
    if (list_linked(&directory->directory->unwatched_link))
        return true; /* the next poll lists it anyway */
    int before = directory->directory->watch;
    return watch_start(folder, directory) == 0 && directory->directory->watch == before;
}
