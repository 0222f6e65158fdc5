/* SHA-256, over Nettle 3 and 4. */
#ifndef FMMD_DAEMON_DIGEST_H
#define FMMD_DAEMON_DIGEST_H

#include <nettle/sha2.h>
#include <nettle/version.h>

static inline void digest_finish(struct sha256_ctx *hash, uint8_t digest[SHA256_DIGEST_SIZE])
{
#if NETTLE_VERSION_MAJOR >= 4
    sha256_digest(hash, digest);
#else
    sha256_digest(hash, SHA256_DIGEST_SIZE, digest);
#endif
}

static inline void digest_of(const void *bytes, size_t size, uint8_t digest[SHA256_DIGEST_SIZE])
{
    struct sha256_ctx hash;
    sha256_init(&hash);
    sha256_update(&hash, size, bytes);
    digest_finish(&hash, digest);
}

#endif
