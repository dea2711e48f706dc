#include "proto/net/authority.h"

#include <openssl/pem.h>
#include <openssl/rand.h>
#include <openssl/x509v3.h>
#include <string.h>
#include <unistd.h>

#include "base/system/file.h"

struct credential {
    const char *certificate_path, *key_path;
    X509 *certificate;
    EVP_PKEY *key;
};

static bool add_field(X509 *certificate, int field, const char *text)
{
    return X509_NAME_add_entry_by_NID(X509_get_subject_name(certificate), field, MBSTRING_UTF8,
                                      (const unsigned char *)text, -1, -1, 0);
}

static bool add_extension(X509 *certificate, X509 *issuer, int kind, const char *value)
{
    X509V3_CTX context = {0};
    X509V3_set_ctx(&context, issuer, certificate, NULL, NULL, 0);
    X509_EXTENSION *extension = X509V3_EXT_nconf_nid(NULL, &context, kind, value);
    bool added = extension && X509_add_ext(certificate, extension, -1);
    X509_EXTENSION_free(extension);
    return added;
}

/* The authority is its own issuer. A certificate lives as long as its cluster, whatever the
 * machines' clocks say. */
static bool generate(struct credential *made, const struct credential *issuer, const char *unit,
                     const char *name)
{
    bool is_authority = made == issuer;
    uint64_t serial;
    X509 *certificate = made->certificate = X509_new();
    made->key = EVP_EC_gen("P-256");
    return certificate && made->key && RAND_bytes((unsigned char *)&serial, sizeof serial) == 1 &&
           X509_set_version(certificate, X509_VERSION_3) &&
           ASN1_INTEGER_set_uint64(X509_get_serialNumber(certificate), serial | 1) &&
           ASN1_TIME_set_string_X509(X509_getm_notBefore(certificate), "19700101000000Z") &&
           ASN1_TIME_set_string_X509(X509_getm_notAfter(certificate), "99991231235959Z") &&
           add_field(certificate, NID_organizationalUnitName, unit) &&
           add_field(certificate, NID_commonName, name) &&
           X509_set_issuer_name(certificate, X509_get_subject_name(issuer->certificate)) &&
           X509_set_pubkey(certificate, made->key) &&
           add_extension(certificate, issuer->certificate, NID_basic_constraints,
                         is_authority ? "critical,CA:TRUE,pathlen:0" : "critical,CA:FALSE") &&
           add_extension(certificate, issuer->certificate, NID_key_usage,
                         is_authority ? "critical,keyCertSign" : "critical,digitalSignature") &&
           add_extension(certificate, issuer->certificate, NID_subject_key_identifier, "hash") &&
           (is_authority || add_extension(certificate, issuer->certificate,
                                          NID_authority_key_identifier, "keyid")) &&
           X509_sign(certificate, issuer->key, EVP_sha256());
}

static bool save_text(BIO *text, const char *path, mode_t mode, struct error *error)
{
    char *data;
    long size = BIO_get_mem_data(text, &data);
    return file_write_atomically(path, bytes_of(data, (size_t)size), mode, error);
}

/* The certificate is saved last, so where there is one there is its key. */
static bool create(struct credential *made, const struct credential *issuer, const char *unit,
                   const char *name, struct error *error)
{
    BIO *key = BIO_new(BIO_s_secmem()), *certificate = BIO_new(BIO_s_mem());
    bool created = key && certificate && generate(made, issuer, unit, name) &&
                   PEM_write_bio_PrivateKey(key, made->key, NULL, NULL, 0, NULL, NULL) &&
                   PEM_write_bio_X509(certificate, made->certificate);
    if (!created)
        error_tls(error, "make a certificate for %s", name);
    created = created && save_text(key, made->key_path, 0600, error) &&
              save_text(certificate, made->certificate_path, 0644, error);
    BIO_free(key);
    BIO_free(certificate);
    return created;
}

static bool load(struct credential *credential, struct error *error)
{
    BIO *file = BIO_new_file(credential->certificate_path, "re");
    credential->certificate = file ? PEM_read_bio_X509(file, NULL, NULL, "") : NULL;
    BIO_free(file);
    if (!credential->certificate)
        return error_tls(error, "load %s", credential->certificate_path);
    file = BIO_new_file(credential->key_path, "re");
    credential->key = file ? PEM_read_bio_PrivateKey(file, NULL, NULL, "") : NULL;
    BIO_free(file);
    return credential->key || error_tls(error, "load %s", credential->key_path);
}

static void release(struct credential *credential)
{
    X509_free(credential->certificate);
    EVP_PKEY_free(credential->key);
}

static bool is_saved(const struct credential *credential)
{
    return access(credential->certificate_path, F_OK) == 0;
}

struct identity_files authority_files(const char *directory, enum role role, const char *name,
                                      struct arena *arena)
{
    const char *stem = arena_printf(arena, "%s/%s-%s", directory, role_name(role), name);
    return (struct identity_files){.authority = arena_printf(arena, "%s/authority.pem", directory),
                                   .certificate = arena_printf(arena, "%s.pem", stem),
                                   .key = arena_printf(arena, "%s.key", stem)};
}

bool authority_issue(const char *directory, enum role role, const char *name, struct arena *arena,
                     struct identity_files *files, struct error *error)
{
    if (!*name || strlen(name) > IDENTITY_MAX_NAME_BYTES || strchr(name, '/'))
        return error_input(error, "a certificate's name has 1 to %d bytes and no slash: '%s'",
                           IDENTITY_MAX_NAME_BYTES, name);
    *files = authority_files(directory, role, name, arena);
    struct credential holder = {.certificate_path = files->certificate, .key_path = files->key};
    struct credential authority = {.certificate_path = files->authority,
                                   .key_path = arena_printf(arena, "%s/authority.key", directory)};
    if (is_saved(&authority) && is_saved(&holder))
        return true;

    bool issued = file_make_directories(directory, error) &&
                  (is_saved(&authority)
                       ? load(&authority, error)
                       : create(&authority, &authority, "authority", "Replibed cluster", error)) &&
                  create(&holder, &authority, role_name(role), name, error);
    release(&holder);
    release(&authority);
    return issued;
}
