/* The description of a plan, to and from JSON. */
#ifndef FMMD_WIRE_DESCRIPTION_H
#define FMMD_WIRE_DESCRIPTION_H

#include "base/catalogue.h"
#include "base/geometry.h"
#include "base/origin.h"
#include "wire/json.h"

enum { FMMD_ID_LENGTH = 64 };

typedef struct fmmd_description {
    char id[FMMD_ID_LENGTH + 1];
    fmmd_plan_info info;
    fmmd_origin plan, operators; /* for the request at hand */
    /* Set by reading: whether the description had `linear`. A daemon that writes that member also
     * takes the apply fields `refine` and `estimate`, and an older one refuses them. */
    bool has_linear;
    double softening; /* written only if it is not 0 */
} fmmd_description;

/* Whether `text` has the form of an id, which makes it safe in a URL and as a file name. */
bool fmmd_id_is_valid(const char *text);

/* NULL for FMMD_ORIGIN_NONE. */
const char *fmmd_origin_word(fmmd_origin origin);

/* The part of a plan's description that follows from the request, before any plan exists: the
 * kernel, the counts, the inputs and the outputs. An unknown kernel is treated as the default. */
fmmd_plan_info fmmd_plan_info_expected(const fmmd_options *options, const fmmd_geometry *geometry);

/* The names of some of a kernel's inputs, in its own order, which is that of a raw body. */
json_t *fmmd_inputs_to_json(const char *kernel, unsigned inputs);

json_t *fmmd_description_to_json(const fmmd_description *description);

/* Members that a later release may add are passed over. */
fmmd_status fmmd_description_from_json(const json_t *object, fmmd_description *description,
                                       fmmd_error *error);
fmmd_status fmmd_description_read(fmmd_bytes json, fmmd_description *description,
                                  fmmd_error *error);

#endif
