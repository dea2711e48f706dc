/* Syncthing's certificates and its configuration file. */
#include "harness/tools/cluster/syncthing.h"

#include <errno.h>
#include <openssl/pem.h>
#include <string.h>
#include <sys/random.h>

#include "base/system/file.h"
#include "base/text.h"
#include "harness/tools/cluster/routes.h"
#include "harness/tools/description/syncthing_settings.h"
#include "harness/workload/entry.h"

/* Every way that it has to reach beyond this machine, each off. The addresses that it would use are
 * emptied too. The version is that of 1.19, so that no migration turns any on again. */
#define CONFIG_VERSION "36"
static const char *const confinement[][2] = {
    {"globalAnnounceEnabled", "false"},
    {"localAnnounceEnabled", "false"},
    {"announceLANAddresses", "false"},
    {"relaysEnabled", "false"},
    {"natEnabled", "false"},
    {"crashReportingEnabled", "false"},
    {"stunKeepaliveStartS", "0"},
    {"urAccepted", "-1"},
    {"autoUpgradeIntervalH", "0"},
    {"startBrowser", "false"},
    {"urURL", ""},
    {"releasesURL", ""},
    {"crashReportingURL", ""},
};

enum {
    ID_LETTERS = 52,
    ID_CHECKED_LETTERS = 13,
    ID_GROUP_LETTERS = 7,
};

/* The digest in base 32, with a check letter after each quarter, in groups of seven. */
static void format_id(char *id, const uint8_t digest[DIGEST_BYTES])
{
    static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";
    char letters[ID_LETTERS + ID_LETTERS / ID_CHECKED_LETTERS];
    size_t count = 0;
    for (unsigned i = 0, sum = 0; i < ID_LETTERS; i++) {
        unsigned byte = i * 5 / 8, place = i % ID_CHECKED_LETTERS;
        unsigned pair = digest[byte] * 256U + (byte + 1 < DIGEST_BYTES ? digest[byte + 1] : 0U);
        unsigned value = pair >> (11 - i * 5 % 8) & 31, weighted = value << place % 2;
        letters[count++] = alphabet[value];
        sum = (place ? sum : 0) + weighted / 32 + weighted % 32;
        if (place == ID_CHECKED_LETTERS - 1)
            letters[count++] = alphabet[(32 - sum % 32) % 32];
    }
    for (size_t i = 0; i < count; i++) {
        if (i > 0 && i % ID_GROUP_LETTERS == 0)
            *id++ = '-';
        *id++ = letters[i];
    }
    *id = '\0';
}

static bool find_id(const char *path, char *id, struct error *error)
{
    BIO *file = BIO_new_file(path, "r");
    X509 *certificate = file ? PEM_read_bio_X509(file, NULL, NULL, NULL) : NULL;
    uint8_t digest[DIGEST_BYTES];
    bool ok = certificate && X509_digest(certificate, EVP_sha256(), digest, NULL);
    if (ok)
        format_id(id, digest);
    X509_free(certificate);
    BIO_free(file);
    return ok || error_tls(error, "read %s", path);
}

static bool copy_in(const struct guest *guest, const char *from, const char *name,
                    struct error *error)
{
    struct arena *arena = &guest->site->live->arena;
    struct buffer content = {.allocator = &arena->allocator};
    return file_read(from, &content, error) &&
           file_write_atomically(path_join(arena, guest->config, name), buffer_bytes(&content),
                                 0600, error);
}

/* It takes the certificate that the cluster issued for the node, so it is never run to make one. */
bool syncthing_enrol(struct guest *guest, struct error *error)
{
    const struct identity_files *files = &guest->node->identity;
    struct syncthing *syncthing = arena_new(&guest->site->live->arena, 1, sizeof *syncthing);
    guest->syncthing = syncthing;
    uint8_t secret[sizeof syncthing->key / 2];
    if (getrandom(secret, sizeof secret, 0) != sizeof secret)
        return error_errno(error, errno, "make an API key");
    text_hex(syncthing->key, bytes_of(secret, sizeof secret));
    return port_keep(&syncthing->port, error) &&
           find_id(files->certificate, syncthing->id, error) &&
           copy_in(guest, files->certificate, "cert.pem", error) &&
           copy_in(guest, files->key, "key.pem", error);
}

static void put_escaped(struct buffer *to, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&\"\n\r\t", *text))
            buffer_printf(to, "&#%d;", *text);
        else
            buffer_append(to, text, 1);
    }
}

static void put_settings(struct buffer *to, const struct topology *topology,
                         enum syncthing_section section)
{
    for (const struct syncthing_setting *setting = syncthing_settings; setting->name; setting++) {
        const char *value = syncthing_setting_value(setting, topology);
        if (!value || setting->section != section)
            continue;
        if (section == SYNCTHING_FOLDER_ATTRIBUTE || section == SYNCTHING_DEVICE_ATTRIBUTE)
            buffer_printf(to, " %s=\"%s\"", setting->name, value);
        else
            buffer_printf(to, "    <%s>%s</%s>\n", setting->name, value, setting->name);
    }
}

static bool is_known_to(const struct guest *guest, const struct guest *other)
{
    return other == guest || topology_adjacent(guest->site->topology, guest->index, other->index);
}

static void put_folder(struct buffer *to, const struct guest *guest)
{
    buffer_append_text(to, "  <folder id=\"" SYNCTHING_FOLDER_ID "\" type=\"sendreceive\" path=\"");
    put_escaped(to, guest->node->home.folder);
    buffer_append_text(to, "\"");
    put_settings(to, guest->site->topology, SYNCTHING_FOLDER_ATTRIBUTE);
    buffer_append_text(to, ">\n");
    EACH_GUEST (peer, guest->site) {
        if (is_known_to(guest, peer))
            buffer_printf(to, "    <device id=\"%s\"></device>\n", peer->syncthing->id);
    }
    put_settings(to, guest->site->topology, SYNCTHING_FOLDER);
    buffer_append_text(to, "  </folder>\n");
}

static void put_devices(struct buffer *to, const struct guest *guest)
{
    EACH_GUEST (peer, guest->site) {
        if (!is_known_to(guest, peer))
            continue;
        buffer_printf(to, "  <device id=\"%s\" name=\"%s\" certName=\"%s\"", peer->syncthing->id,
                      peer->node->name, peer->node->name);
        put_settings(to, guest->site->topology, SYNCTHING_DEVICE_ATTRIBUTE);
        buffer_printf(to, ">\n    <address>tcp://127.0.0.1:%u</address>\n  </device>\n",
                      peer == guest ? guest->port.number
                                    : routes_port(guest->site, guest->index, peer->index));
    }
}

bool syncthing_configure(struct guest *guest, struct error *error)
{
    struct buffer text = {0}, path = {0};
    buffer_append_text(&text, "<configuration version=\"" CONFIG_VERSION "\">\n");
    put_folder(&text, guest);
    put_devices(&text, guest);
    /* No password has that hash, so only the key lets anyone in. */
    buffer_printf(&text,
                  "  <gui enabled=\"true\" tls=\"false\">\n"
                  "    <address>127.0.0.1:%u</address>\n"
                  "    <apikey>%s</apikey>\n"
                  "    <user>nobody</user>\n"
                  "    <password>$2a$10$%053d</password>\n"
                  "  </gui>\n"
                  "  <options>\n"
                  "    <listenAddress>tcp://127.0.0.1:%u</listenAddress>\n",
                  guest->syncthing->port.number, guest->syncthing->key, 0, guest->port.number);
    put_settings(&text, guest->site->topology, SYNCTHING_OPTIONS);
    for (size_t i = 0; i < COUNT_OF(confinement); i++)
        buffer_printf(&text, "    <%s>%s</%s>\n", confinement[i][0], confinement[i][1],
                      confinement[i][0]);
    buffer_append_text(&text, "  </options>\n</configuration>\n");
    buffer_printf(&path, "%s/config.xml", guest->config);
    bool ok = file_write_atomically(buffer_text(&path), buffer_bytes(&text), 0600, error);
    buffer_free(&text);
    buffer_free(&path);
    return ok;
}
