/* A cluster's certificate authority, kept in one directory:
 *
 *   authority.pem, authority.key, and ROLE-NAME.pem, ROLE-NAME.key for each certificate.
 *
 * Keys are P-256 and readable by their owner only. A certificate has its holder's name as its
 * common name, and its role as its organizational unit. */
#pragma once

#include "base/arena.h"
#include "proto/net/identity.h"

/* Where that holder's files are, whether they exist or not. */
struct identity_files authority_files(const char *directory, enum role role, const char *name,
                                      struct arena *arena);
/* Gives the paths of that holder's files. Makes the directory, the authority and the certificate
 * first where they are absent, so a cluster that resumes keeps those that it has. */
bool authority_issue(const char *directory, enum role role, const char *name, struct arena *arena,
                     struct identity_files *files, struct error *error);
