/* Each line of the note is "INODE MODE AREA PATH": if that directory is at that path and is still
 * unlocked, it gets that mode. A directory that is being moved has a line for either path. */
#include "node/mirror/unlock.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/system/file.h"
#include "base/text.h"

static const char note_path[] = FILES_OWN_DIRECTORY "/unlocked-v1";

struct candidate {
    enum file_area area;
    struct buffer path;
    struct directory_handle directory;
    mode_t mode;
    bool locked;
};

static struct candidate examine(const struct areas *areas, const struct file_place *place,
                                bool with_name)
{
    struct candidate found = {.area = place->area};
    buffer_append_text(&found.path, place->directory);
    if (with_name)
        buffer_printf(&found.path, "%s%s", *place->directory ? "/" : "", place->name);
    struct file_place whole = {.area = place->area, .directory = buffer_text(&found.path)};
    struct stat status;
    if (!areas_open_directory(areas, &whole, false, &found.directory) &&
        !fstat(found.directory.descriptor, &status)) {
        found.mode = status.st_mode & ALLPERMS;
        found.locked = !(status.st_mode & S_IWUSR) && status.st_uid == geteuid();
    }
    return found;
}

static void compose_note(const struct candidate *candidates, size_t count, struct buffer *note)
{
    for (const struct candidate *one = candidates; one < candidates + count; one++) {
        for (const struct candidate *at = candidates; one->locked && at < candidates + count;
             at++) {
            buffer_printf(note, "%" PRIu64 " %o %u ", one->directory.inode, one->mode, at->area);
            text_escape(note, buffer_bytes(&at->path));
            buffer_append_text(note, "\n");
        }
    }
}

static int write_note(const struct areas *areas, struct bytes note)
{
    int file = openat(areas->folder.descriptor, note_path,
                      O_WRONLY | O_CREAT | O_APPEND | O_NOFOLLOW | O_CLOEXEC, 0600);
    int code = file < 0 ? errno : descriptor_write(file, note);
    descriptor_close(&file);
    return code;
}

/* Leaves alone a mode that someone else has set meanwhile. */
static int change_mode(const struct directory_handle *directory, mode_t from, mode_t to)
{
    struct stat status;
    if (fstat(directory->descriptor, &status))
        return errno;
    if ((status.st_mode & ALLPERMS) != from)
        return 0;
    return chmod(descriptor_link(directory->descriptor).path, to) ? errno : 0;
}

static int run_unlocked(const struct areas *areas, const struct candidate *candidates, size_t count,
                        int (*action)(void *context), void *context)
{
    struct buffer note = {0};
    compose_note(candidates, count, &note);
    int code = note.size ? write_note(areas, buffer_bytes(&note)) : EACCES;
    buffer_free(&note);
    if (code)
        return code;

    for (const struct candidate *one = candidates; !code && one < candidates + count; one++)
        if (one->locked)
            code = change_mode(&one->directory, one->mode, one->mode | S_IWUSR);
    if (!code)
        code = action(context);
    bool restored = true;
    for (const struct candidate *one = candidates; one < candidates + count; one++)
        if (one->locked && change_mode(&one->directory, one->mode | S_IWUSR, one->mode))
            restored = false;
    if (restored)
        unlinkat(areas->folder.descriptor, note_path, 0);
    return code;
}

int unlock_and_retry(const struct areas *areas, const struct file_place *place,
                     const struct file_place *to, int (*action)(void *context), void *context)
{
    struct candidate candidates[4];
    size_t count = 0;
    candidates[count++] = examine(areas, place, false);
    if (to) {
        candidates[count++] = examine(areas, to, false);
        candidates[count++] = examine(areas, place, true);
        candidates[count++] = examine(areas, to, true);
    }
    int code = run_unlocked(areas, candidates, count, action, context);
    for (size_t i = 0; i < count; i++) {
        directory_handle_close(&candidates[i].directory);
        buffer_free(&candidates[i].path);
    }
    return code;
}

/* A line that is cut short or no longer fits matches no directory. */
static int recover_line(const struct areas *areas, char *line)
{
    struct file_place place = {.directory_inode = strtoull(line, &line, 10)};
    mode_t mode = (mode_t)strtoul(line, &line, 8);
    place.area = strtoul(line, &line, 10) ? AREA_CONFLICTS : AREA_FOLDER;
    struct buffer path = {0};
    int code = 0;
    if (place.directory_inode && *line == ' ' && text_unescape(&path, bytes_of_text(line + 1))) {
        struct directory_handle directory;
        place.directory = buffer_text(&path);
        if (!areas_open_directory(areas, &place, false, &directory))
            code = change_mode(&directory, mode | S_IWUSR, mode);
        directory_handle_close(&directory);
    }
    buffer_free(&path);
    return code;
}

bool unlock_recover(const struct areas *areas, struct error *error)
{
    int folder = areas->folder.descriptor;
    int file = folder < 0 ? -1 : openat(folder, note_path, O_RDONLY | O_NOFOLLOW | O_CLOEXEC);
    if (file < 0 && (folder < 0 || errno == ENOENT || errno == ENOTDIR))
        return true;
    struct buffer note = {0};
    int code = file < 0 ? errno : descriptor_read_rest(file, &note);
    descriptor_close(&file);
    for (char *rest = buffer_text(&note); !code && rest;)
        code = recover_line(areas, strsep(&rest, "\n"));
    buffer_free(&note);
    if (!code && unlinkat(folder, note_path, 0))
        code = errno;
    return !code ||
           error_errno(error, code, "restore the modes in %s/%s", areas->folder_path, note_path);
}
