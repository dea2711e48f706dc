#include "tests/support/puppet.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <lmdb.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include "base/system/file.h"
#include "tests/support/child.h"

/* Each gives a negative number, with errno, if it fails. `file` is `path`, opened as the table
 * says. */
struct order {
    int file;
    const char *path, *word;
    long number;
};

#define COMMAND(name, call)                                                                        \
    static long play_##name(const struct order *order)                                             \
    {                                                                                              \
        return (call);                                                                             \
    }

static struct iovec *text_of(const struct order *order, struct iovec *part)
{
    *part = (struct iovec){(void *)order->word, strlen(order->word)};
    return part;
}

COMMAND(write, write(order->file, order->word, strlen(order->word)))
COMMAND(write_at, pwritev(order->file, text_of(order, &(struct iovec){0}), 1, order->number))
COMMAND(read, read(order->file, (char[1]){0}, 1))
COMMAND(list, (errno = 0, readdir(fdopendir(dup(order->file))) ? 0 : -1))
COMMAND(copy, copy_file_range(open(order->word, O_RDONLY), NULL, order->file, NULL, MIB, 0))
COMMAND(truncate, truncate(order->path, atol(order->word)))
COMMAND(allocate, fallocate(order->file, 0, 0, atol(order->word)))
COMMAND(punch, fallocate(order->file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, 0, 2))
COMMAND(map, mmap(NULL, 1, PROT_WRITE, MAP_SHARED, order->file, 0) == MAP_FAILED ? -1 : 0)
COMMAND(fsync, fsync(order->file))
COMMAND(fdatasync, fdatasync(order->file))
COMMAND(syncfs, syncfs(order->file))
COMMAND(sync_range, sync_file_range(order->file, 0, 0, SYNC_FILE_RANGE_WRITE))
COMMAND(mkdir, mkdir(order->path, 0755))
COMMAND(symlink, symlink(order->word, order->path))
COMMAND(link, link(order->path, order->word))
COMMAND(rename, rename(order->path, order->word))
COMMAND(exchange, renameat2(AT_FDCWD, order->path, AT_FDCWD, order->word, RENAME_EXCHANGE))
COMMAND(remove, remove(order->path))
COMMAND(chmod, chmod(order->path, (mode_t)strtol(order->word, NULL, 8)))
COMMAND(touch, futimens(order->file, (struct timespec[]){{0}, {atol(order->word), 0}}))

static long play_unnamed(const struct order *order)
{
    char path[32];
    struct order unnamed = {open(".", O_WRONLY | O_TMPFILE, 0644), .word = order->word};
    snprintf(path, sizeof path, "/proc/self/fd/%d", unnamed.file);
    return unnamed.file < 0 || play_write(&unnamed) < 0
               ? -1
               : linkat(AT_FDCWD, path, AT_FDCWD, order->path, AT_SYMLINK_FOLLOW);
}

static long play_save(const struct order *order)
{
    struct error unused;
    return file_write_atomically(order->path, bytes_of_text(order->word), 0644, &unused) ? 0 : -1;
}

/* `number` bytes, all of the word's first letter, a thousand at a time. */
static long play_fill(const struct order *order)
{
    char block[1000];
    memset(block, order->word[0], sizeof block);
    for (long left = order->number; left > 0; left -= (long)sizeof block)
        if (write(order->file, block, MIN((size_t)left, sizeof block)) < 0)
            return -1;
    return 0;
}

/* Commits the keys from 1 to `number`, one at a time. */
static long play_lmdb(const struct order *order)
{
    MDB_env *env;
    if ((errno = mdb_env_create(&env)))
        return -1;
    int code = mdb_env_open(env, order->path, strcmp(order->word, "nosync") ? 0 : MDB_NOSYNC, 0644);
    for (long key = 1; !code && key <= order->number; key++) {
        MDB_txn *transaction;
        MDB_dbi table;
        MDB_val value = {sizeof key, &key};
        if (!(code = mdb_txn_begin(env, NULL, 0, &transaction)) &&
            !(code = mdb_dbi_open(transaction, NULL, 0, &table)) &&
            !(code = mdb_put(transaction, table, &value, &value, 0)))
            code = mdb_txn_commit(transaction);
    }
    mdb_env_close(env);
    return (errno = code) ? -1 : 0;
}

static void *play_thread(void *script)
{
    puppet_play(script);
    return NULL;
}

/* Each of two threads makes `number` files in a directory of its own, each over the last. */
static long play_threads(const struct order *order)
{
    pthread_t threads[2];
    struct buffer scripts[2] = {0};
    for (int i = 0; i < 2; i++) {
        for (long n = 0; n < order->number; n++)
            buffer_printf(&scripts[i], "%s put t%d x; fsync t%d; rename t%d %d/f;",
                          n ? (i ? "fsync 1;" : "fsync 0;") : "", i, i, i, i);
        pthread_create(&threads[i], NULL, play_thread, buffer_text(&scripts[i]));
    }
    for (int i = 0; i < 2; i++) {
        pthread_join(threads[i], NULL);
        buffer_free(&scripts[i]);
    }
    return 0;
}

enum {
    UNOPENED = -1
};

static const struct command {
    const char *name;
    long (*play)(const struct order *order);
    int flags;
} commands[] = {
    {"put", play_write, O_WRONLY | O_CREAT | O_TRUNC}, /* PATH TEXT */
    {"append", play_write, O_WRONLY | O_APPEND},
    {"write", play_write_at, O_WRONLY}, /* PATH TEXT OFFSET */
    {"dsync-write", play_write_at, O_WRONLY | O_DSYNC},
    {"fill", play_fill, O_WRONLY | O_CREAT}, /* PATH LETTER SIZE */
    {"unnamed", play_unnamed, UNOPENED},     /* PATH TEXT, by way of O_TMPFILE */
    {"save", play_save, UNOPENED},           /* PATH TEXT, atomically and durably */
    {"copy", play_copy, O_WRONLY},           /* TO FROM */
    {"truncate", play_truncate, UNOPENED},   /* PATH SIZE */
    {"allocate", play_allocate, O_WRONLY},
    {"punch", play_punch, O_WRONLY},
    {"map", play_map, O_RDWR},
    {"read", play_read, O_RDONLY},
    {"list", play_list, O_RDONLY},
    {"fsync", play_fsync, O_RDONLY},
    {"fdatasync", play_fdatasync, O_RDONLY},
    {"syncfs", play_syncfs, O_RDONLY},
    {"sync-range", play_sync_range, O_RDONLY},
    {"mkdir", play_mkdir, UNOPENED},
    {"symlink", play_symlink, UNOPENED}, /* PATH TARGET */
    {"link", play_link, UNOPENED},       /* FROM TO */
    {"rename", play_rename, UNOPENED},
    {"exchange", play_exchange, UNOPENED},
    {"remove", play_remove, UNOPENED},
    {"chmod", play_chmod, UNOPENED},     /* PATH MODE */
    {"touch", play_touch, O_RDONLY},     /* PATH SECONDS */
    {"lmdb", play_lmdb, UNOPENED},       /* DIRECTORY sync|nosync COUNT */
    {"threads", play_threads, UNOPENED}, /* - - COUNT */
};

/* Gives the name of its errno value, or "" if it succeeds. */
static const char *play_command(const char *text)
{
    char name[32] = "", path[256] = "", word[256] = "", number[32] = "0";
    sscanf(text, "%31s %255s %255s %31s", name, path, word, number);
    for (const struct command *command = commands; command < commands + COUNT_OF(commands);
         command++) {
        if (strcmp(command->name, name) != 0)
            continue;
        struct order order = {-1, path, word, atol(number)};
        bool is_done =
            (command->flags == UNOPENED || (order.file = open(path, command->flags, 0644)) >= 0) &&
            command->play(&order) >= 0;
        descriptor_close(&order.file);
        return is_done ? "" : strerrorname_np(errno);
    }
    return *name ? "no such command" : "";
}

static int play_as_user(void *text)
{
    puppet_play(text);
    return 0;
}

void puppet_play(const char *script)
{
    char *copy = memory_copy_text(NULL, script);
    for (char *rest = copy, *text; (text = strsep(&rest, ";"));) {
        text += strspn(text, " ");
        const char *wanted = *text == 'E' ? strsep(&text, " ") : "", *outcome;
        if (strncmp(text, "user ", 5) == 0)
            outcome = child_end(child_start(play_as_user, text + 5), 0) ? "a failure" : "";
        else
            outcome = play_command(text);
        if (strcmp(outcome, wanted) != 0) {
            fprintf(stderr, "'%s' gave '%s', and not '%s'\n", text, outcome, wanted);
            abort();
        }
    }
    memory_free(NULL, copy);
}

static void describe_below(const char *directory, size_t root_length, struct buffer *to);

static void describe_entry(const char *path, size_t root_length, struct buffer *to)
{
    struct stat status;
    struct error unused;
    char target[256] = "";
    if (lstat(path, &status))
        abort();
    buffer_printf(to, "%s%s", to->size ? " " : "", path + root_length + 1);
    if (readlink(path, target, sizeof target - 1) > 0) {
        buffer_printf(to, "->%s", target);
        return;
    }
    buffer_append_text(to, S_ISDIR(status.st_mode) ? "/" : "=");
    size_t start = to->size;
    if (S_ISREG(status.st_mode))
        file_read(path, to, &unused);
    for (size_t at = start; at < to->size; at++)
        to->data[at] = to->data[at] ? to->data[at] : '0';
    if ((status.st_mode & ALLPERMS) != (S_ISDIR(status.st_mode) ? 0755 : 0644))
        buffer_printf(to, ":%o", status.st_mode & ALLPERMS);
    if (status.st_mtime < 365 * 24 * 3600)
        buffer_printf(to, "@%ld", (long)status.st_mtime);
    if (S_ISDIR(status.st_mode))
        describe_below(path, root_length, to);
}

static void describe_below(const char *directory, size_t root_length, struct buffer *to)
{
    struct dirent **entries = NULL;
    int count = scandir(directory, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        struct buffer path = {0};
        buffer_printf(&path, "%s/%s", directory, entries[i]->d_name);
        if (entries[i]->d_name[0] != '.')
            describe_entry(buffer_text(&path), root_length, to);
        buffer_free(&path);
        free(entries[i]);
    }
    free((void *)entries);
}

void puppet_describe(const char *directory, struct buffer *to)
{
    describe_below(directory, strlen(directory), to);
}
