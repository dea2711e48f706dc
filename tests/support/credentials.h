/* Certificates for tests, from an authority in a subdirectory of the scratch directory. */
#pragma once

#include "proto/net/identity.h"
#include "tests/support/scratch.h"

struct identity_files credentials_files(struct scratch *scratch, const char *authority,
                                        enum role role, const char *name);
struct identity *credentials_load(struct scratch *scratch, const char *authority, enum role role,
                                  const char *name);
