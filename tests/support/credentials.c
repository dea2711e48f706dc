#include "tests/support/credentials.h"

#include "proto/net/authority.h"

struct identity_files credentials_files(struct scratch *scratch, const char *authority,
                                        enum role role, const char *name)
{
    struct identity_files files;
    struct error error;
    assert_ok(authority_issue(scratch_path(scratch, "%s", authority), role, name, &scratch->arena,
                              &files, &error),
              &error);
    return files;
}

struct identity *credentials_load(struct scratch *scratch, const char *authority, enum role role,
                                  const char *name)
{
    struct identity_files files = credentials_files(scratch, authority, role, name);
    struct error error;
    struct identity *identity = identity_load(&files, &error);
    assert_ok(identity, &error);
    return identity;
}
