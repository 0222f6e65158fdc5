#include "answer.h"
#include "fuzz.h"

#include "base/error.h"
#include "base/memory.h"
#include "engine/options.h"
#include "wire/frame.h"
#include "wire/problem.h"
#include "wire/request.h"
#include "wire/result.h"

#include <fmmd/fmm.h>

#include <string.h>

enum { MOST_NUMBERS = 4096 };

static void read_back_result(const fmmd_result *result, const double *block)
{
    fmmd_text json = {0}, head = {0};
    json_t *document;
    fmmd_result_write_json(&json, result, block);
    REQUIRE(fmmd_json_parse((fmmd_bytes){json.data, json.size}, &document, NULL) == FMMD_OK);
    json_decref(document);

    fmmd_bytes header, data;
    fmmd_result_write_head(&head, result);
    REQUIRE(fmmd_frame_split((fmmd_bytes){head.data, head.size}, &header, &data, NULL) == FMMD_OK);
    REQUIRE(fmmd_result_read_header(header, &result->layout, &(fmmd_result){0}, NULL) == FMMD_OK);
    fmmd_free(json.data);
    fmmd_free(head.data);
}

static void read_back_refusal(const fmmd_error *error)
{
    const fmmd_problem *problem = fmmd_problem_of(error->status);
    REQUIRE(error->message[0] && problem->http_status < 500);
    fmmd_text text = {0};
    fmmd_text_add_json(&text, fmmd_problem_to_json(problem, error));
    REQUIRE(!text.failed);
    REQUIRE(fmmd_problem_read(problem->http_status, (fmmd_bytes){text.data, text.size}, NULL) ==
            problem->status);
    fmmd_free(text.data);
}

static fmmd_status apply(const fmmd_plan *plan, fmmd_request *request, fmmd_error *error)
{
    static double block[MOST_NUMBERS];
    fmmd_result result = {.plan.info = FMMD_PLAN_INFO_INIT, .report = FMMD_REPORT_INIT};
    fmmd_call call;
    memset(result.plan.id, 'a', FMMD_ID_LENGTH);
    fmmd_plan_describe(plan, &result.plan.info);
    FMMD_TRY(fmmd_request_bind(request, &result.plan.info, &call, error));
    FMMD_TRY(fmmd_layout_outputs(&result.plan.info, call.outputs, call.rhs, &result.layout, error));
    if (result.layout.size > sizeof block || call.rhs > 64)
        return FMMD_OK;
    for (int i = 0; i < result.layout.count; i++)
        *fmmd_arrays_output(&call.arrays, result.layout.slots[i].row) =
            block + result.layout.slots[i].offset / sizeof *block;
    FMMD_TRY(fmmd_plan_apply(plan, &call.arrays, &result.report, error));
    read_back_result(&result, block);
    return FMMD_OK;
}

/* The sum is always direct, since operators take too long to build. */
static fmmd_status evaluate(fmmd_request *request, fmmd_error *error)
{
    static fmmd_engine *engine;
    if (!engine)
        FMMD_TRY(fmmd_engine_create(
            &(fmmd_engine_options){sizeof(fmmd_engine_options), .threads = 1}, &engine, error));
    fmmd_options options;
    const fmmd_kernel_info *kernel;
    FMMD_TRY(fmmd_options_resolve(&request->options, &options, &kernel, error));
    FMMD_TRY(fmmd_request_check_kernel(request, kernel, error));
    options.method = FMMD_METHOD_DIRECT;
    const fmmd_geometry g = fmmd_request_geometry(request);
    fmmd_plan *plan;
    FMMD_TRY(fmmd_plan_create(engine, &options, g.n_sources, g.sources, g.n_targets, g.targets,
                              &plan, error));
    const fmmd_status status = apply(plan, request, error);
    fmmd_plan_destroy(plan);
    return status;
}

void answer(fmmd_bytes json, const fmmd_bytes *frame_data)
{
    fmmd_request request = {0};
    fmmd_error error;
    if (fmmd_request_read(&request, FMMD_PLAN_FIELDS | FMMD_APPLY_FIELDS, json, frame_data,
                          &error) ||
        evaluate(&request, &error))
        read_back_refusal(&error);
    fmmd_request_clear(&request);
}
