/* The id is the SHA-256, in hexadecimal, of
 *
 *     "fmmd plan 1", a zero byte
 *     the options that are not zero, as compact JSON, a zero byte
 *     the sources, and then the targets if they were given, each as
 *         the number of points, in 64 bits
 *         the SHA-256 of each MiB of their float64 coordinates
 *
 * with numbers little-endian. Hashing in two tiers lets threads share a large geometry. The options
 * go through the table that reads them, so that a new one cannot be forgotten here. */
#include "daemon/plan_id.h"

#include "base/error.h"
#include "base/memory.h"
#include "daemon/digest.h"
#include "wire/options.h"

#include <nettle/base16.h>

enum { CHUNK = 1 << 20 };
_Static_assert(FMMD_ID_LENGTH == 2 * SHA256_DIGEST_SIZE, "an id is a digest in hexadecimal");

static fmmd_status hash_options(struct sha256_ctx *hash, const fmmd_options *options,
                                fmmd_error *error)
{
    static const char version[] = "fmmd plan 1";
    json_t *object = json_object();
    fmmd_status status = fmmd_options_to_json(options, &object, error);
    if (status)
        return status;

    fmmd_text text = {0};
    fmmd_text_add(&text, version, sizeof version);
    fmmd_text_add_json(&text, object);
    fmmd_text_add(&text, "", 1);
    if (!text.failed)
        sha256_update(hash, text.size, (const uint8_t *)text.data);
    fmmd_free(text.data);
    return text.failed ? FMMD_FAIL_MEMORY(error, "the plan's id") : FMMD_OK;
}

static fmmd_status hash_points(struct sha256_ctx *hash, uint64_t count, const double *points,
                               const fmmd_control *control, fmmd_error *error)
{
    size_t size = count * 3 * sizeof *points, chunks = (size + CHUNK - 1) / CHUNK;
    uint8_t *digests = fmmd_alloc(chunks, SHA256_DIGEST_SIZE);
    if (!digests)
        return FMMD_FAIL_MEMORY(error, "the plan's id");

#pragma omp parallel for num_threads(control->threads) schedule(dynamic) if (chunks > 1)
    for (size_t i = 0; i < chunks; i++)
        if (!fmmd_cancelled(control))
            digest_of((const char *)points + i * CHUNK, FMMD_MIN(size - i * CHUNK, (size_t)CHUNK),
                      digests + i * SHA256_DIGEST_SIZE);
    sha256_update(hash, sizeof count, (const uint8_t *)&count);
    sha256_update(hash, chunks * SHA256_DIGEST_SIZE, digests);
    fmmd_free(digests);
    return fmmd_check_cancelled(control, error);
}

fmmd_status plan_id_compute(const fmmd_options *options, const fmmd_geometry *geometry,
                            const fmmd_control *control, char id[FMMD_ID_LENGTH + 1],
                            fmmd_error *error)
{
    struct sha256_ctx hash;
    sha256_init(&hash);
    fmmd_status status = hash_options(&hash, options, error);
    if (!status)
        status = hash_points(&hash, geometry->n_sources, geometry->sources, control, error);
    if (!status && geometry->targets)
        status = hash_points(&hash, geometry->n_targets, geometry->targets, control, error);
    if (status)
        return status;

    uint8_t digest[SHA256_DIGEST_SIZE];
    digest_finish(&hash, digest);
    base16_encode_update(id, sizeof digest, digest);
    id[FMMD_ID_LENGTH] = '\0';
    return FMMD_OK;
}
