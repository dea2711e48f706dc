#include "proto/net/identity.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdarg.h>
#include <string.h>

#include "base/buffer.h"

static const char *const role_names[] = {[ROLE_NODE] = "node", [ROLE_HARNESS] = "harness"};

const char *role_name(enum role role)
{
    return role_names[role];
}

bool error_tls(struct error *error, const char *format, ...)
{
    /* The first on OpenSSL's queue is the cause, and the rest are its callers. */
    unsigned long code = ERR_peek_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    ERR_clear_error();

    struct buffer context = {0};
    va_list arguments;
    va_start(arguments, format);
    buffer_vprintf(&context, format, arguments);
    va_end(arguments);
    error_set(error, "%s: %s", buffer_text(&context), reason ? reason : "unknown TLS error");
    buffer_free(&context);
    return false;
}

/* False unless the subject has this field once, as text without control characters that fits. */
static bool read_field(const X509 *certificate, int field, char *to, size_t room)
{
    const X509_NAME *subject = X509_get_subject_name(certificate);
    int at = X509_NAME_get_index_by_NID(subject, field, -1);
    if (at < 0 || X509_NAME_get_index_by_NID(subject, field, at) >= 0)
        return false;
    unsigned char *text = NULL;
    int size =
        ASN1_STRING_to_UTF8(&text, X509_NAME_ENTRY_get_data(X509_NAME_get_entry(subject, at)));
    bool valid = size > 0 && (size_t)size < room;
    for (int i = 0; valid && i < size; i++)
        valid = text[i] >= ' ';
    if (valid) {
        memcpy(to, text, (size_t)size);
        to[size] = '\0';
    }
    OPENSSL_free(text);
    return valid;
}

bool holder_of_certificate(const X509 *certificate, struct holder *holder, struct error *error)
{
    char role[16];
    if (!read_field(certificate, NID_commonName, holder->name, sizeof holder->name))
        return error_set(error, "the certificate has no usable common name");
    if (read_field(certificate, NID_organizationalUnitName, role, sizeof role))
        for (holder->role = 0; holder->role < COUNT_OF(role_names); holder->role++)
            if (strcmp(role, role_names[holder->role]) == 0)
                return true;
    return error_set(error, "the certificate's organizational unit is neither node nor harness");
}

static bool check_issuer(SSL_CTX *tls, const struct identity_files *files, struct error *error)
{
    X509_STORE_CTX *check = X509_STORE_CTX_new();
    if (!check)
        return error_tls(error, "check %s", files->certificate);
    bool issued = X509_STORE_CTX_init(check, SSL_CTX_get_cert_store(tls),
                                      SSL_CTX_get0_certificate(tls), NULL) &&
                  X509_verify_cert(check) == 1;
    if (!issued)
        error_set(error, "%s is not valid under the authority %s: %s", files->certificate,
                  files->authority, X509_verify_cert_error_string(X509_STORE_CTX_get_error(check)));
    X509_STORE_CTX_free(check);
    return issued;
}

static bool load(struct identity *identity, const struct identity_files *files, struct error *error)
{
    ERR_clear_error();
    SSL_CTX *tls = identity->tls = SSL_CTX_new(TLS_method());
    if (!tls || !SSL_CTX_set_min_proto_version(tls, TLS1_3_VERSION) ||
        !SSL_CTX_set_ciphersuites(tls, "TLS_AES_128_GCM_SHA256:TLS_CHACHA20_POLY1305_SHA256"))
        return error_tls(error, "set up TLS");
    SSL_CTX_set_verify(tls, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, NULL);
    /* Each end has the authority already, and no session is ever resumed. */
    SSL_CTX_set_mode(tls, SSL_MODE_NO_AUTO_CHAIN);
    SSL_CTX_set_session_cache_mode(tls, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(tls, 0);
    /* Without this, an encrypted key would prompt on the terminal. */
    SSL_CTX_set_default_passwd_cb_userdata(tls, "");

    if (!SSL_CTX_load_verify_file(tls, files->authority))
        return error_tls(error, "load the authority %s", files->authority);
    if (!SSL_CTX_use_certificate_file(tls, files->certificate, SSL_FILETYPE_PEM))
        return error_tls(error, "load the certificate %s", files->certificate);
    if (!SSL_CTX_use_PrivateKey_file(tls, files->key, SSL_FILETYPE_PEM) ||
        !SSL_CTX_check_private_key(tls))
        return error_tls(error, "load the key %s", files->key);
    if (!check_issuer(tls, files, error))
        return false;
    return holder_of_certificate(SSL_CTX_get0_certificate(tls), &identity->holder, error) ||
           error_wrap(error, "%s", files->certificate);
}

struct identity *identity_load(const struct identity_files *files, struct error *error)
{
    struct identity *identity = NEW(NULL, struct identity);
    if (load(identity, files, error))
        return identity;
    identity_free(identity);
    return NULL;
}

void identity_free(struct identity *identity)
{
    if (identity)
        SSL_CTX_free(identity->tls);
    memory_free(NULL, identity);
}
