/* Certificates and addresses. */
#include <sys/stat.h>
#include <unistd.h>

#include "proto/net/address.h"
#include "proto/net/authority.h"
#include "tests/support/credentials.h"

static struct error error;

static void a_certificate_names_its_holder_and_is_issued_once(void **state)
{
    struct identity *identity = credentials_load(*state, "tls", ROLE_HARNESS, "zoë");
    assert_int_equal(identity->holder.role, ROLE_HARNESS);
    assert_string_equal(identity->holder.name, "zoë");
    identity_free(identity);

    const char *first = scratch_read(*state, "tls/harness-zoë.pem");
    identity_free(credentials_load(*state, "tls", ROLE_NODE, "zoë"));
    identity_free(credentials_load(*state, "tls", ROLE_HARNESS, "zoë"));
    assert_string_equal(scratch_read(*state, "tls/harness-zoë.pem"), first);

    const char *const keys[] = {"authority", "node-zoë", "harness-zoë"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        struct stat status;
        assert_int_equal(stat(scratch_path(*state, "tls/%s.key", keys[i]), &status), 0);
        assert_int_equal(status.st_mode & ALLPERMS, 0600);
    }
}

static void assert_not_loaded(struct identity_files files, const char *cause)
{
    assert_null(identity_load(&files, &error));
    assert_contains(error.message, cause);
}

static void files_that_do_not_belong_together_are_refused(void **state)
{
    struct scratch *scratch = *state;
    struct identity_files a = credentials_files(scratch, "one", ROLE_NODE, "a");
    struct identity_files other = credentials_files(scratch, "two", ROLE_NODE, "a");
    assert_not_loaded((struct identity_files){other.authority, a.certificate, a.key},
                      "is not valid under the authority");
    assert_not_loaded((struct identity_files){a.authority, a.certificate, other.key},
                      "key values mismatch");
    assert_not_loaded((struct identity_files){a.authority, a.authority,
                                              scratch_path(scratch, "one/authority.key")},
                      "neither node nor harness");
    assert_not_loaded((struct identity_files){a.authority, scratch_path(scratch, "absent"), a.key},
                      "absent: No such file");
    assert_false(authority_issue(scratch->root, ROLE_NODE, "../a", &scratch->arena, &a, &error));
    assert_int_equal(error.kind, ERROR_INPUT);
}

static void addresses_have_a_host_and_a_port(void **state)
{
    struct address address;
    assert_ok(address_parse("[::1]:65535", &address, &error), &error);
    assert_string_equal(address.host, "::1");
    assert_string_equal(address.port, "65535");
    const char *const bad[] = {
        "", "host", ":80", "host:", "host:65536", "host:8x", "::1:80", "[]:1"};
    for (size_t i = 0; i < COUNT_OF(bad); i++)
        assert_false(address_parse(bad[i], &address, &error));
}

static void a_port_that_is_taken_is_reported(void **state)
{
    struct scratch *scratch = *state;
    int listener = address_listen("127.0.0.1:0", &error);
    assert_ok(listener >= 0, &error);
    const char *address = arena_printf(&scratch->arena, "127.0.0.1:%u", address_port(listener));
    assert_int_equal(address_listen(address, &error), -1);
    assert_contains(error.message, "Address already in use");
    close(listener);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(a_certificate_names_its_holder_and_is_issued_once),
        scratch_test(files_that_do_not_belong_together_are_refused),
        cmocka_unit_test(addresses_have_a_host_and_a_port),
        scratch_test(a_port_that_is_taken_is_reported),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
