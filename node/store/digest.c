#include "node/store/digest.h"

#include <string.h>

/* The EVP interface allocates and takes a lock for each digest, which small files would feel. */
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/sha.h>

_Static_assert(sizeof(SHA256_CTX) <= sizeof(struct digester), "the digester holds a SHA256_CTX");

void digester_init(struct digester *digester)
{
    SHA256_Init((SHA256_CTX *)digester->state);
}

void digester_add(struct digester *digester, struct bytes data)
{
    SHA256_Update((SHA256_CTX *)digester->state, data.data, data.size);
}

struct digest digester_finish(struct digester *digester)
{
    struct digest digest;
    SHA256_Final(digest.bytes, (SHA256_CTX *)digester->state);
    return digest;
}

struct digest digest_of(struct bytes data)
{
    struct digester digester;
    digester_init(&digester);
    digester_add(&digester, data);
    return digester_finish(&digester);
}

bool digest_equal(const struct digest *a, const struct digest *b)
{
    return memcmp(a->bytes, b->bytes, DIGEST_BYTES) == 0;
}
