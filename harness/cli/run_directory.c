#include "harness/cli/run_directory.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/system/tree.h"
#include "harness/history/history_file.h"
#include "harness/report/html/report.h"
#include "harness/report/result_json.h"

#define MARK_NAME ".replibed-run"

/* All that a run may make. The result goes first, so that none outlives the run that it is of. */
static const char *const own_names[] = {
    "result.json", "junit.xml", "report.html",   "history.jsonl",      "states",
    "logs",        "cluster",   "scenario.yaml", "measurements.jsonl",
};

static const char *path_in(const struct run_directory *directory, const char *name)
{
    return arena_printf(directory->arena, "%s/%s", directory->path, name);
}

bool run_directory_vet(const char *path, struct error *error)
{
    int directory = open(path, O_PATH | O_DIRECTORY | O_CLOEXEC);
    if (directory < 0)
        return errno == ENOENT || error_input(error, "%s: %s", path, strerror(errno));
    struct stat status;
    const char *taken = NULL;
    bool is_marked = fstatat(directory, MARK_NAME, &status, AT_SYMLINK_NOFOLLOW) == 0;
    for (size_t i = 0; !is_marked && i < COUNT_OF(own_names); i++) {
        if (fstatat(directory, own_names[i], &status, AT_SYMLINK_NOFOLLOW) == 0)
            taken = own_names[i];
    }
    descriptor_close(&directory);
    return !taken || error_input(error,
                                 "%s/%s would be overwritten, and no run made it; choose "
                                 "another directory for --out",
                                 path, taken);
}

bool run_directory_claim(struct run_directory *directory, const char *path, struct arena *arena,
                         struct error *error)
{
    *directory = (struct run_directory){.path = path, .mark = -1, .arena = arena};
    if (!run_directory_vet(path, error) || !file_make_directories(path, error))
        return false;
    const char *mark = path_in(directory, MARK_NAME);
    directory->mark = open(mark, O_RDWR | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0644);
    if (directory->mark < 0)
        return error_errno(error, errno, "%s", mark);
    bool ok = flock(directory->mark, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK ||
              error_set(error, "%s: another run is using it", path);
    for (size_t i = 0; ok && i < COUNT_OF(own_names); i++)
        ok = tree_remove(path_in(directory, own_names[i]), error);
    if (!ok)
        run_directory_release(directory);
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
    const char *path = stem;
    for (unsigned number = 2; mkdir(path, 0777) != 0; number++) {
        if (errno != EEXIST)
            return error_errno(error, errno, "%s", path);
        path = arena_printf(arena, "%s-%u", stem, number);
    }
    return run_directory_claim(directory, path, arena, error);
}

void run_directory_release(struct run_directory *directory)
{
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
