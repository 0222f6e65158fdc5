#include "wire/description.h"

#include "base/error.h"
#include "base/memory.h"
#include "wire/layout.h"
#include "wire/options.h"
#include "wire/reply_json.h"

#include <limits.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

/* In the order of fmmd_origin, from FMMD_ORIGIN_MEMORY. */
static const char *const origin_words[] = {"memory", "disk", "built", NULL};

typedef struct member {
    const char *name;
    size_t offset;
} member;

#define MEMBER(name) #name, offsetof(fmmd_plan_info, name)
/* Each a size_t. */
static const member sizes[] = {
    {MEMBER(n_sources)}, {MEMBER(n_targets)}, {MEMBER(leaves)}, {MEMBER(bytes)}};
/* Each an int, and null for a direct sum. */
static const member parameters[] = {
    {MEMBER(order)}, {MEMBER(rank)}, {MEMBER(depth)}, {MEMBER(leaf_size)}};

bool fmmd_id_is_valid(const char *text)
{
    return strspn(text, "0123456789abcdef") == FMMD_ID_LENGTH && !text[FMMD_ID_LENGTH];
}

const char *fmmd_origin_word(fmmd_origin origin)
{
    return origin == FMMD_ORIGIN_NONE ? NULL : origin_words[origin - FMMD_ORIGIN_MEMORY];
}

static fmmd_origin origin_from_json(const json_t *value)
{
    return (fmmd_origin)(FMMD_ORIGIN_MEMORY + fmmd_word_index(origin_words, value));
}

fmmd_plan_info fmmd_plan_info_expected(const fmmd_options *options, const fmmd_geometry *geometry)
{
    const fmmd_kernel_info *listed = fmmd_kernel_find(options->kernel);
    const fmmd_kernel_info *kernel = listed ? listed : fmmd_kernel_at(0);
    fmmd_plan_info info = {
        .size = sizeof info,
        .n_sources = geometry->n_sources,
        .n_targets = geometry->targets ? geometry->n_targets : geometry->n_sources,
        .inputs = options->inputs ? options->inputs : fmmd_first_input(kernel),
        .outputs = options->outputs ? options->outputs : fmmd_first(kernel->outputs),
        .is_complex = kernel->is_complex,
    };
    (void)snprintf(info.kernel, sizeof info.kernel, "%s", kernel->name);
    return info;
}

json_t *fmmd_inputs_to_json(const char *kernel, unsigned inputs)
{
    json_t *list = json_array();
    const int first = fmmd_first_input_row(kernel);
    for (int step = 0; step < FMMD_INPUT_COUNT; step++) {
        const int i = (first + step) % FMMD_INPUT_COUNT;
        if (inputs >> i & 1)
            list = fmmd_json_append(list, json_string(fmmd_inputs[i].name));
    }
    return list;
}

json_t *fmmd_description_to_json(const fmmd_description *description)
{
    const fmmd_plan_info *info = &description->info;
    bool direct = info->method == FMMD_METHOD_DIRECT;
    json_t *object =
        json_pack("{ss ss sb so so}", "id", description->id, "kernel", info->kernel, "complex",
                  info->is_complex, "inputs", fmmd_inputs_to_json(info->kernel, info->inputs),
                  "outputs", fmmd_names_to_json(fmmd_outputs, FMMD_OUTPUT_COUNT, info->outputs));
    for (size_t i = 0; i < FMMD_COUNT_OF(sizes); i++) {
        const void *size = (const char *)info + sizes[i].offset;
        object = fmmd_json_with(object, sizes[i].name,
                                json_integer((json_int_t)(*(const size_t *)size)));
    }
    for (size_t i = 0; i < FMMD_COUNT_OF(parameters); i++) {
        const int *value = (const void *)((const char *)info + parameters[i].offset);
        /* A tree of one box has depth 0, whereas a rank of 0 means that none applies. */
        bool applies = !direct && (*value > 0 || value == &info->depth);
        object = fmmd_json_with(object, parameters[i].name,
                                applies ? json_integer(*value) : json_null());
    }
    object = fmmd_json_with(
        object, "m2l", direct || !info->m2l ? json_null() : json_string(fmmd_m2l_words[info->m2l]));
    object = fmmd_json_with(object, "periodic_axes", json_integer(info->periodic_axes));
    if (description->softening != 0)
        object = fmmd_json_with(object, "softening", json_real(description->softening));
    object = fmmd_json_with(object, "linear", json_boolean(info->is_linear));
    return fmmd_json_with(object, "cache",
                          json_pack("{ss? ss?}", "plan", fmmd_origin_word(description->plan),
                                    "operators", fmmd_origin_word(description->operators)));
}

static fmmd_status refuse(const char *name, fmmd_error *error)
{
    return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "the plan description has no valid \"%s\"", name);
}

static bool read_string(const json_t *value, char *text, size_t capacity)
{
    return json_is_string(value) &&
           (size_t)snprintf(text, capacity, "%s", json_string_value(value)) < capacity;
}

static fmmd_status read_numbers(const json_t *object, fmmd_plan_info *info, fmmd_error *error)
{
    for (size_t i = 0; i < FMMD_COUNT_OF(sizes); i++)
        if (!fmmd_json_count(json_object_get(object, sizes[i].name), SIZE_MAX,
                             (void *)((char *)info + sizes[i].offset)))
            return refuse(sizes[i].name, error);
    for (size_t i = 0; i < FMMD_COUNT_OF(parameters); i++) {
        const json_t *value = json_object_get(object, parameters[i].name);
        size_t count = 0;
        if (!json_is_null(value) && !fmmd_json_count(value, INT_MAX, &count))
            return refuse(parameters[i].name, error);
        *(int *)(void *)((char *)info + parameters[i].offset) = (int)count;
    }
    return FMMD_OK;
}

fmmd_status fmmd_description_from_json(const json_t *object, fmmd_description *description,
                                       fmmd_error *error)
{
    const json_t *cache = json_object_get(object, "cache");
    *description =
        (fmmd_description){.info = FMMD_PLAN_INFO_INIT,
                           .plan = origin_from_json(json_object_get(cache, "plan")),
                           .operators = origin_from_json(json_object_get(cache, "operators"))};
    fmmd_plan_info *info = &description->info;

    if (!read_string(json_object_get(object, "id"), description->id, sizeof description->id) ||
        !fmmd_id_is_valid(description->id))
        return refuse("id", error);
    if (!read_string(json_object_get(object, "kernel"), info->kernel, sizeof info->kernel))
        return refuse("kernel", error);
    if (fmmd_names_from_json(json_object_get(object, "inputs"), "inputs", fmmd_inputs,
                             FMMD_INPUT_COUNT, &info->inputs, NULL))
        return refuse("inputs", error);
    if (fmmd_names_from_json(json_object_get(object, "outputs"), "outputs", fmmd_outputs,
                             FMMD_OUTPUT_COUNT, &info->outputs, NULL))
        return refuse("outputs", error);

    const json_t *is_complex = json_object_get(object, "complex");
    if (!json_is_boolean(is_complex))
        return refuse("complex", error);
    info->is_complex = json_is_true(is_complex);

    const json_t *m2l = json_object_get(object, "m2l");
    int word = fmmd_word_index(fmmd_m2l_words, m2l);
    if (word < 0 && !json_is_null(m2l))
        return refuse("m2l", error);
    info->m2l = word < 0 ? FMMD_M2L_AUTO : (fmmd_m2l)word;
    /* A tree whose far field is screened away has a depth, but no M2L. */
    if (word < 0 && json_is_null(json_object_get(object, "depth")))
        info->method = FMMD_METHOD_DIRECT;

    /* Older daemons and their stored plans lack `linear`. Nothing else tells, since even a plan
     * that is described as a direct sum may work in float32. */
    const json_t *linear = json_object_get(object, "linear");
    if (linear && !json_is_boolean(linear))
        return refuse("linear", error);
    description->has_linear = linear != NULL;
    info->is_linear = json_is_true(linear);

    /* A release that lacks `periodic_axes` has plans in free space only. */
    const json_t *periodic_axes = json_object_get(object, "periodic_axes");
    size_t axes = 0;
    if (periodic_axes && !fmmd_json_count(periodic_axes, 3, &axes))
        return refuse("periodic_axes", error);
    info->periodic_axes = (int)axes;

    const json_t *softening = json_object_get(object, "softening");
    description->softening = json_number_value(softening);
    if (softening && !(description->softening > 0))
        return refuse("softening", error);
    return read_numbers(object, info, error);
}

fmmd_status fmmd_description_read(fmmd_bytes json, fmmd_description *description, fmmd_error *error)
{
    json_t *object;
    fmmd_status status = fmmd_reply_json_parse(json, &object, error);
    if (!status)
        status = fmmd_description_from_json(object, description, error);
    json_decref(object);
    return status;
}
