#include "harness/cli/run_directory.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/input.h"
#include "base/system/tree.h"
#include "harness/history/history_file.h"
#include "harness/report/html/report.h"
#include "harness/report/result_json.h"

/* It is locked during a run, and empty until that ends. Then it lists what the run has left. */
#define MARK_NAME ".replibed-run"
#define MOST_MARK_BYTES (16 * MIB)

/* All that a run may make. The result goes first, so that none outlives the run that it is of. */
static const struct own_name {
    const char *name;
    const char *pattern; /* of the run's files in a directory that may hold others too */
} own_names[] = {
    {"result.json", NULL},   {"junit.xml", NULL},        {"report.html", NULL},
    {"history.jsonl", NULL}, {"states", "[0-9]*.jsonl"}, {"logs", "*.log"},
    {"cluster", NULL},       {"scenario.yaml", NULL},    {"measurements.jsonl", NULL},
};

static const char *path_in(const struct run_directory *directory, const char *name)
{
    return arena_printf(directory->arena, "%s/%s", directory->path, name);
}

static bool exists(const struct run_directory *directory, const char *name)
{
    struct stat status;
    return lstat(path_in(directory, name), &status) == 0;
}

/* A list has a line end before and after each name. */
static bool is_listed(const struct run_directory *directory, struct buffer *list, const char *name)
{
    return strstr(buffer_text(list), arena_printf(directory->arena, "\n%s\n", name)) != NULL;
}

/* A run that was killed has left no list, so all that a run may make counts as its own. */
static bool was_made(struct run_directory *directory, const char *name)
{
    return directory->is_marked &&
           (directory->made.size == 0 || is_listed(directory, &directory->made, name));
}

static bool survey(struct run_directory *directory, const char *path, struct arena *arena,
                   struct error *error)
{
    *directory = (struct run_directory){.path = path,
                                        .mark = -1,
                                        .arena = arena,
                                        .made.allocator = &arena->allocator,
                                        .spared.allocator = &arena->allocator};
    int descriptor = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (descriptor < 0)
        return errno == ENOENT || error_input(error, "%s: %s", path, strerror(errno));
    descriptor_close(&descriptor);
    directory->is_marked = exists(directory, MARK_NAME);
    if (directory->is_marked &&
        !input_read(path_in(directory, MARK_NAME), MOST_MARK_BYTES, &directory->made, error))
        return false;
    for (const struct own_name *own = own_names; own < own_names + COUNT_OF(own_names); own++) {
        if (exists(directory, own->name) && !was_made(directory, own->name))
            return error_input(error,
                               "%s/%s would be overwritten, and no run made it; choose "
                               "another directory for --out",
                               path, own->name);
    }
    return true;
}

bool run_directory_vet(const char *path, struct error *error)
{
    struct run_directory directory;
    struct arena arena;
    arena_init(&arena, NULL);
    bool is_free = survey(&directory, path, &arena, error);
    arena_clear(&arena);
    return is_free;
}

struct visit {
    struct run_directory *directory;
    const struct own_name *own;
    void (*each)(struct run_directory *directory, const char *name);
};

static void visit_file(void *context, const char *name)
{
    const struct visit *visit = context;
    if (fnmatch(visit->own->pattern, name, 0) == 0)
        visit->each(visit->directory,
                    arena_printf(visit->directory->arena, "%s/%s", visit->own->name, name));
}

/* False if it is no directory that may hold other files too. */
static bool visit_files(struct visit visit)
{
    int descriptor = visit.own->pattern ? open(path_in(visit.directory, visit.own->name),
                                               O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
                                        : -1;
    bool is_read = descriptor >= 0 && descriptor_list(descriptor, visit_file, &visit) == 0;
    descriptor_close(&descriptor);
    return is_read;
}

static void remove_or_spare(struct run_directory *directory, const char *name)
{
    if (was_made(directory, name))
        unlink(path_in(directory, name));
    else
        buffer_printf(&directory->spared, "\n%s\n", name);
}

static bool remove_earlier_run(struct run_directory *directory, struct error *error)
{
    for (const struct own_name *own = own_names; own < own_names + COUNT_OF(own_names); own++) {
        if (visit_files((struct visit){directory, own, remove_or_spare}))
            rmdir(path_in(directory, own->name)); /* unless something else is in it */
        else if (!tree_remove(path_in(directory, own->name), error))
            return false;
    }
    return true;
}

bool run_directory_claim(struct run_directory *directory, const char *path, struct arena *arena,
                         struct error *error)
{
    if (!survey(directory, path, arena, error) || !file_make_directories(path, error))
        return false;
    const char *mark = path_in(directory, MARK_NAME);
    directory->mark = open(mark, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644);
    if (directory->mark < 0)
        return error_errno(error, errno, "%s", mark);
    bool ok = (flock(directory->mark, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
               error_set(error, "%s: another run is using it", path)) &&
              remove_earlier_run(directory, error) &&
              (ftruncate(directory->mark, 0) == 0 || error_errno(error, errno, "%s", mark));
    if (!ok)
        descriptor_close(&directory->mark);
    return ok;
}

const char *run_directory_name(const char *scenario_name, struct arena *arena)
{
    char *name = arena_printf(arena, "%.64s", scenario_name);
    for (char *letter = name; *letter; letter++) {
        if (!isalnum((unsigned char)*letter) && (letter == name || !strchr("._-", *letter)))
            *letter = '_';
    }
    return name;
}

bool run_directory_make(struct run_directory *directory, const char *parent, const char *name,
                        struct arena *arena, struct error *error)
{
    if (!file_make_directories(parent, error))
        return false;
    char stamp[32];
    struct tm now;
    strftime(stamp, sizeof stamp, "%Y%m%d-%H%M%S", localtime_r(&(time_t){time(NULL)}, &now));
    const char *stem =
        arena_printf(arena, "%s/%s-%s", parent, run_directory_name(name, arena), stamp);
    struct buffer path = {.allocator = &arena->allocator};
    buffer_append_text(&path, stem);
    return file_make_new_directory(&path, error) &&
           run_directory_claim(directory, buffer_text(&path), arena, error);
}

static void list_if_made(struct run_directory *directory, const char *name)
{
    if (exists(directory, name) && !is_listed(directory, &directory->spared, name))
        buffer_printf(&directory->made, "%s\n", name);
}

void run_directory_release(struct run_directory *directory)
{
    if (directory->mark < 0)
        return;
    directory->made.size = 0;
    buffer_append_text(&directory->made, "The last run here made:\n");
    for (const struct own_name *own = own_names; own < own_names + COUNT_OF(own_names); own++) {
        list_if_made(directory, own->name);
        visit_files((struct visit){directory, own, list_if_made});
    }
    descriptor_write(directory->mark, buffer_bytes(&directory->made));
    descriptor_close(&directory->mark);
}

bool run_directory_save_scenario(const struct run_directory *directory,
                                 const struct scenario *scenario, struct error *error)
{
    return scenario_save(scenario, path_in(directory, "scenario.yaml"), error);
}

static bool save_report(const struct run_directory *directory, const struct run *run,
                        struct error *error)
{
    struct recorded_run recorded;
    return recorded_run_adopt(&recorded, directory->path, &run->result, run->history,
                              directory->arena, error) &&
           report_save(path_in(directory, REPORT_NAME), &recorded, 1, error);
}

bool run_directory_save_run(const struct run_directory *directory, const struct run *run,
                            struct error *error)
{
    struct buffer text = {.allocator = &directory->arena->allocator};
    json_t *document = result_to_json(&run->result);
    result_format_json(&text, document);
    json_decref(document);
    return history_save(run->history, directory->path, error) &&
           measurements_save(&run->result.measurements, directory->path, error) &&
           file_write_atomically(path_in(directory, "result.json"), buffer_bytes(&text), 0644,
                                 error) &&
           save_report(directory, run, error);
}

bool run_directory_drop_cluster(const struct run_directory *directory, struct error *error)
{
    return tree_remove(path_in(directory, "cluster"), error);
}
