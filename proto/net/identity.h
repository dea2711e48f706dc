/* Who a process is in its cluster, and whom it trusts: mutual TLS 1.3 under one authority. */
#pragma once

#include <openssl/types.h>

#include "base/error.h"

enum role {
    ROLE_NODE,    /* exchanges a core's messages with other nodes */
    ROLE_HARNESS, /* sends control requests to nodes */
};

enum {
    IDENTITY_MAX_NAME_BYTES = 64, /* the limit of a common name */
};

/* What a certificate says of its holder. */
struct holder {
    enum role role;
    char name[IDENTITY_MAX_NAME_BYTES + 1];
    /* It came to a node with that node's own certificate, as a health check does. Its role is then
     * that of a harness, which may only ask this node for its status. */
    bool is_self;
};

/* Paths of PEM files. */
struct identity_files {
    const char *authority, *certificate, *key;
};

struct identity {
    struct holder holder;
    SSL_CTX *tls;
};

/* Fails unless the key belongs to the certificate, and the authority issued that. */
struct identity *identity_load(const struct identity_files *files, struct error *error);
/* NULL is allowed. */
void identity_free(struct identity *identity);

/* "node" or "harness". */
const char *role_name(enum role role);
bool holder_of_certificate(const X509 *certificate, struct holder *holder, struct error *error);
/* Like error_set, ending the message with OpenSSL's reason for its last failure. */
bool error_tls(struct error *error, const char *format, ...) PRINTF_LIKE(2);
