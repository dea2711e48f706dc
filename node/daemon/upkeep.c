#include "node/daemon/upkeep.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/system/file.h"
#include "base/system/tree.h"
#include "node/daemon/daemon.h"
#include "node/store/lmdb_copy.h"
#include "node/store/lmdb_pages.h"
#include "node/store/lmdb_store.h"

struct upkeep {
    const struct node_config *config;
    struct arena arena;
    const char *database;
    uint64_t file_bytes;
    int lock;
    struct buffer findings;
};

static const char *sole_holding(const struct node_config *config)
{
    return config->type->sole_holding ? config->type->sole_holding(&config->core) : NULL;
}

void upkeep_advise(const struct node_config *config, struct error *damage)
{
    const char *holding = sole_holding(config);
    struct error cause = *damage;
    if (holding)
        error_set(damage,
                  "%s. It has the only copy of %s: stop the node, and restore its db/ from a "
                  "backup, or run `replibed-node --config %s --rebuild --accept-loss`",
                  cause.message, holding, config->path);
    else
        error_set(damage, "%s. Stop the node, and run `replibed-node --config %s --rebuild`",
                  cause.message, config->path);
    damage->kind = cause.kind;
}

static bool measure(struct upkeep *self, struct error *error)
{
    struct stat status;
    const char *file = arena_printf(&self->arena, "%s/" LMDB_DATA_FILE, self->database);
    if (stat(file, &status))
        return error_errno(error, errno, "find the database %s", file);
    self->file_bytes = (uint64_t)status.st_size;
    return true;
}

static bool begin(struct upkeep *self, const struct node_config *config, bool needs_lock,
                  struct error *error)
{
    *self = (struct upkeep){config, .lock = -1};
    arena_init(&self->arena, NULL);
    self->database = arena_printf(&self->arena, "%s/db", config->directory);
    return measure(self, error) &&
           (!needs_lock || (self->lock = daemon_lock(config->directory, error)) >= 0 ||
            error_wrap(error, "the node must be stopped first"));
}

static bool end(struct upkeep *self, bool succeeded)
{
    descriptor_close(&self->lock);
    buffer_free(&self->findings);
    arena_clear(&self->arena);
    return succeeded;
}

/* True if the database can be used, though there may be findings about its content. */
static bool examine(struct upkeep *self, struct error *error)
{
    const struct core_type *type = self->config->type;
    struct store *store = lmdb_store_open_checked(self->database, error);
    if (!store)
        return false;
    bool is_usable = !type->verify || type->verify(store, &self->arena, &self->findings, error);
    store->close(store);
    return is_usable || error_wrap(error, "%s", self->database);
}

static bool examine_and_advise(struct upkeep *self, struct error *error)
{
    if (examine(self, error))
        return true;
    if (error->kind == ERROR_DAMAGE)
        upkeep_advise(self->config, error);
    return false;
}

static bool report_findings(struct upkeep *self, struct error *error)
{
    if (self->findings.size == 0) {
        printf("%s is sound\n", self->database);
        return true;
    }
    char *rest = buffer_text(&self->findings);
    for (const char *line; *(line = strsep(&rest, "\n"));)
        printf("damaged: %s\n", line);
    fflush(stdout);
    error_set(error,
              "%s has damaged content. The node serves none of it, and replaces what it has "
              "another source for; `replibed do gc` has it look now",
              self->database);
    error->kind = ERROR_DAMAGE;
    return false;
}

bool upkeep_verify(const struct node_config *config, struct error *error)
{
    struct upkeep self;
    return end(&self, begin(&self, config, false, error) && examine_and_advise(&self, error) &&
                          report_findings(&self, error));
}

static bool compact(struct upkeep *self, struct error *error)
{
    uint64_t old_bytes = self->file_bytes;
    if (!lmdb_compact(self->database, self->config->type->unsealed_tables, error) ||
        !measure(self, error))
        return false;
    printf("%s had %" PRIu64 " bytes, and has %" PRIu64 "\n", self->database, old_bytes,
           self->file_bytes);
    return true;
}

bool upkeep_compact(const struct node_config *config, struct error *error)
{
    struct upkeep self;
    return end(&self, begin(&self, config, true, error) && examine_and_advise(&self, error) &&
                          compact(&self, error));
}

static const char *make_place_aside(struct upkeep *self, struct error *error)
{
    for (unsigned number = 1;; number++) {
        const char *path = arena_printf(&self->arena, "%s.damaged-%u", self->database, number);
        if (mkdir(path, 0777) == 0)
            return path;
        if (errno != EEXIST) {
            error_errno(error, errno, "create %s", path);
            return NULL;
        }
    }
}

static bool inherit_access(struct upkeep *self, const char *path, struct error *error)
{
    struct stat old;
    return stat(self->database, &old) == 0 ? lmdb_give_access(AT_FDCWD, path, &old, error)
                                           : error_errno(error, errno, "%s", self->database);
}

/* The new database is made under the name that the old one will have, and then the two swap. */
static bool replace(struct upkeep *self, struct error *error)
{
    const struct core_type *type = self->config->type;
    const char *holding = sole_holding(self->config), *aside = make_place_aside(self, error);
    bool salvages = holding && type->rows_stand_alone;
    uint64_t kept = 0;
    if (!aside)
        return false;
    if (!inherit_access(self, aside, error) ||
        (salvages && !lmdb_salvage(self->database, aside, type->unsealed_tables, &kept, error)) ||
        (renameat2(AT_FDCWD, aside, AT_FDCWD, self->database, RENAME_EXCHANGE) &&
         !error_errno(error, errno, "move %s aside", self->database))) {
        tree_remove(aside, &(struct error){0});
        return false;
    }
    printf("The damaged database is now %s.\n", aside);
    if (salvages)
        printf("The new one has the %" PRIu64 " rows that were sound; the rest is lost.\n", kept);
    else if (holding)
        printf("The new one is empty, so the node has lost %s.\n", holding);
    else
        puts("Start the node, and it fills a new one.");
    return file_sync_parent(self->database, error);
}

static bool rebuild(struct upkeep *self, bool accepts_loss, struct error *error)
{
    const char *holding = sole_holding(self->config);
    if (examine(self, error))
        return error_set(error, "%s needs no rebuild%s", self->database,
                         self->findings.size ? ": the node replaces damaged content by itself"
                                             : ": it is sound");
    if (error->kind != ERROR_DAMAGE)
        return false;
    puts(error->message);
    fflush(stdout);
    if (holding && !accepts_loss)
        return error_set(error,
                         "nothing was changed: no other node has a copy of %s. Restore %s from a "
                         "backup, or add --accept-loss",
                         holding, self->database);
    return replace(self, error);
}

bool upkeep_rebuild(const struct node_config *config, bool accepts_loss, struct error *error)
{
    struct upkeep self;
    return end(&self, begin(&self, config, true, error) && rebuild(&self, accepts_loss, error));
}
