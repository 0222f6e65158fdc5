/* The wire formats alone, with complex plans and several inputs too. */
#include "calls.h"

#include "base/memory.h"
#include "wire/encoding.h"
#include "wire/frame.h"
#include "wire/message.h"
#include "wire/options.h"
#include "wire/problem.h"
#include "wire/reply_json.h"
#include "wire/request.h"
#include "wire/result.h"

#include <float.h>
#include <locale.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const fmmd_plan_info complex_plan = {.size = sizeof complex_plan,
                                            .kernel = "waves",
                                            .n_sources = 1,
                                            .n_targets = 1,
                                            .leaves = 3,
                                            .bytes = (size_t)5 << 32,
                                            .inputs = FMMD_CHARGES | FMMD_DIPOLES,
                                            .outputs = FMMD_POTENTIAL | FMMD_GRADIENT,
                                            .is_complex = 1,
                                            .order = 6,
                                            .rank = 100,
                                            .leaf_size = 64,
                                            .m2l = FMMD_M2L_SVD};

static fmmd_bytes span(const char *string)
{
    return (fmmd_bytes){string, strlen(string)};
}

static void expect_bits(const double *a, const double *b, size_t count)
{
    ck_assert_mem_eq(a, b, count * sizeof *a);
}

static void check_numbers_survive(void)
{
    enum { COUNT = 1000 };
    double *numbers = random_numbers(1, COUNT, -1, 1);
    const double special[] = {-0.0, 0.1, 1e16, 1e22, DBL_MAX, DBL_MIN, DBL_TRUE_MIN};
    for (int i = 0; i < COUNT; i++)
        numbers[i] = ldexp(numbers[i], 2 * i - COUNT);
    memcpy(numbers, special, sizeof special);

    fmmd_text json = {0};
    fmmd_text_add_string(&json, text("{'sources':[[100000000000000000000,-0,1.5]],'charges':"));
    fmmd_array_write(&json, &(fmmd_array){.data = numbers, .shape = {1, {COUNT}}});
    fmmd_text_add_string(&json, "}");
    fmmd_request request = {0};
    ck_assert_int_eq(fmmd_request_read(&request, FMMD_PLAN_FIELDS | FMMD_APPLY_FIELDS,
                                       (fmmd_bytes){json.data, json.size}, NULL, NULL),
                     FMMD_OK);
    expect_bits(request.sources.data, (double[]){1e20, -0.0, 1.5}, 3);
    expect_bits(request.inputs[0].data, numbers, COUNT);
    fmmd_request_clear(&request);

    json_t *reply;
    ck_assert_int_eq(fmmd_reply_json_parse((fmmd_bytes){json.data, json.size}, &reply, NULL),
                     FMMD_OK);
    double *parsed = numbers_of(json_object_get(reply, "charges"), COUNT);
    expect_bits(parsed, numbers, COUNT);
    free(parsed);
    json_decref(reply);
    fmmd_free(json.data);
    free(numbers);
}

START_TEST(numbers_survive_json)
{
    check_numbers_survive();
}
END_TEST

START_TEST(numbers_survive_a_decimal_comma)
{
    /* Machines rarely have such a locale, so the test compiles one. */
    char folder[64], output[1024];
    make_temporary_folder(folder);
    const char *arguments[] = {
        "localedef", "-i", "de_DE", "-f", "ISO-8859-1", text("%s/comma", folder), NULL};
    ck_assert_msg(run_program(arguments, output, sizeof output) == 0,
                  "localedef failed; is the package \"locales\" installed? %s", output);
    ck_assert_int_eq(setenv("LOCPATH", folder, 1), 0);
    ck_assert_ptr_nonnull(setlocale(LC_NUMERIC, "comma"));
    unsetenv("LOCPATH");
    remove_folder(folder);

    check_numbers_survive();
    ck_assert_str_eq(text("%.1f", 0.5), "0,5");
    ck_assert_ptr_nonnull(setlocale(LC_NUMERIC, "C"));
}
END_TEST

/* Plan ids are hashes of such text. */
START_TEST(json_has_one_spelling)
{
    static const char given[] =
        "{\"a\\\"1.5\": [1e-8, 1E+20, 1e100, 2, -0, 0.1], \"b\": {\"c\": \"2.5\\\\\", "
        "\"d\": [true, null, {}, []]}}";
    static const char written[] = "{\"a\\\"1.5\":[1e-8,1e20,1e100,2.0,-0.0,0.10000000000000001],"
                                  "\"b\":{\"c\":\"2.5\\\\\",\"d\":[true,null,{},[]]},\"e\":7}";
    json_t *object;
    fmmd_text json = {0};
    ck_assert_int_eq(fmmd_reply_json_parse(span(given), &object, NULL), FMMD_OK);
    fmmd_text_add_json(&json, fmmd_json_with(object, "e", json_integer(7)));
    fmmd_text_add(&json, "", 1);
    ck_assert_str_eq(json.data, written);
    fmmd_free(json.data);
}
END_TEST

START_TEST(a_broken_reply_is_refused)
{
    static const char *const broken[] = {"",          "[1.5]",      "{'a':1e999}", "{'a':1.5.5}",
                                         "{'a':-}",   "{'a':.5}",   "{'a':1.5",    "{'a\\",
                                         "{'a':1 2}", "{'a':0x1p3}"};
    for (int i = 0; i < COUNT_OF(broken); i++) {
        json_t *object;
        ck_assert_int_eq(fmmd_reply_json_parse(span(text("%s", broken[i])), &object, NULL),
                         FMMD_MALFORMED);
        ck_assert_ptr_null(object);
    }
}
END_TEST

/* Reads what a client would send. The request borrows from `frame`. */
static void receive(fmmd_message *message, unsigned fields, fmmd_text *frame, fmmd_request *request)
{
    fmmd_bytes header, data;
    for (int i = 0; i < message->count; i++)
        fmmd_text_add(frame, message->pieces[i].data, message->pieces[i].size);
    ck_assert_uint_eq(frame->size, message->size);
    ck_assert_int_eq(fmmd_frame_split((fmmd_bytes){frame->data, frame->size}, &header, &data, NULL),
                     FMMD_OK);
    ck_assert_int_eq(fmmd_request_read(request, fields, header, &data, NULL), FMMD_OK);
    fmmd_message_clear(message);
}

START_TEST(every_option_travels_and_points_are_not_copied)
{
    const fmmd_options sent = {sizeof sent,
                               .kernel = "waves",
                               .screening = 0.1,
                               .wavenumber = {2.5, 1},
                               .tolerance = 3e-5,
                               .inputs = 3,
                               .outputs = 6,
                               .order = 7,
                               .rank = 8,
                               .depth = 9,
                               .leaf_size = 10,
                               .m2l = FMMD_M2L_FFT,
                               .method = FMMD_METHOD_DIRECT,
                               .precision = FMMD_PRECISION_FLOAT64};
    const double points[] = {1, 2, 3};
    fmmd_message message;
    ck_assert_int_eq(
        fmmd_message_plan(&message, &sent, &(fmmd_geometry){1, 0, points, points, 0}, NULL),
        FMMD_OK);
    ck_assert_ptr_eq(message.pieces[1].data, points);

    fmmd_text frame = {0};
    fmmd_request request = {0};
    receive(&message, FMMD_PLAN_FIELDS, &frame, &request);
    ck_assert_str_eq(request.options.kernel, "waves");
    ck_assert_mem_eq(&request.options.screening, &sent.screening,
                     offsetof(fmmd_options, precision) + sizeof sent.precision -
                         offsetof(fmmd_options, screening));
    fmmd_geometry geometry = fmmd_request_geometry(&request);
    ck_assert_ptr_eq(geometry.sources, frame.data + frame.size - sizeof points);
    ck_assert(geometry.n_sources == 1 && geometry.n_targets == 0 && geometry.targets);

    fmmd_error error;
    fmmd_kernel_info kernel = {.name = "waves", .parameter = "wavenumber"};
    ck_assert_int_eq(fmmd_request_check_kernel(&request, &kernel, &error), FMMD_INVALID);
    ck_assert_str_eq(error.field, "screening");
    fmmd_request_clear(&request);
    fmmd_free(frame.data);
}
END_TEST

START_TEST(options_that_json_cannot_carry_are_named)
{
    static const struct {
        const char *field;
        fmmd_options options;
    } wrong[] = {{"tolerance", {.tolerance = NAN}},
                 {"wavenumber", {.wavenumber = {0, INFINITY}}},
                 {"outputs", {.outputs = 1U << FMMD_OUTPUT_COUNT}},
                 {"m2l", {.m2l = (fmmd_m2l)3}},
                 {"kernel", {.kernel = "\xFF"}}};
    for (size_t i = 0; i < FMMD_COUNT_OF(wrong); i++) {
        fmmd_error error;
        json_t *object = json_object();
        ck_assert_int_eq(fmmd_options_to_json(&wrong[i].options, &object, &error), FMMD_INVALID);
        ck_assert_str_eq(error.field, wrong[i].field);
    }
}
END_TEST

START_TEST(each_form_of_strengths_becomes_complex128)
{
    static const struct {
        double doubles[2];
        float singles[2];
    } data = {{1, 2}, {3, 4}};
    static const struct {
        const char *json;
        double expected[2];
    } forms[] = {
        {"[5]", {5, 0}},
        {"{'real':[5],'imag':[6]}", {5, 6}},
        {"{'dtype':'float64','shape':[1],'offset':8}", {2, 0}},
        {"{'dtype':'float32','shape':[1],'offset':16}", {3, 0}},
        {"{'dtype':'complex128','shape':[1],'offset':0}", {1, 2}},
        {"{'dtype':'complex64','shape':[1],'offset':16}", {3, 4}},
        {"{'real':[5],'imag':{'dtype':'float32','shape':[1],'offset':16}}", {5, 3}},
    };
    for (size_t i = 0; i < FMMD_COUNT_OF(forms); i++) {
        fmmd_request request = {0};
        fmmd_call call;
        fmmd_bytes json = span(text("{'charges':%s,'dipoles':[[7,8,9]]}", forms[i].json));
        ck_assert_int_eq(fmmd_request_read(&request, FMMD_APPLY_FIELDS, json,
                                           &(fmmd_bytes){&data, sizeof data}, NULL),
                         FMMD_OK);
        ck_assert_int_eq(fmmd_request_bind(&request, &complex_plan, &call, NULL), FMMD_OK);
        expect_bits(call.arrays.charges, forms[i].expected, 2);
        expect_bits(call.arrays.dipoles, (double[]){7, 0, 8, 0, 9, 0}, 6);
        fmmd_request_clear(&request);
    }
}
END_TEST

START_TEST(inputs_share_their_right_hand_sides)
{
    double numbers[16] = {0};
    fmmd_request request = {0};
    fmmd_call call;
    fmmd_error error;
    ck_assert_int_eq(fmmd_request_read_raw(&request, &complex_plan, 2,
                                           (fmmd_bytes){numbers, sizeof numbers}, NULL),
                     FMMD_OK);
    ck_assert_int_eq(fmmd_request_bind(&request, &complex_plan, &call, NULL), FMMD_OK);
    ck_assert(call.rhs == 2 && call.arrays.charges == numbers &&
              call.arrays.dipoles == numbers + 4);
    fmmd_request_clear(&request);

    fmmd_bytes json = span(text("{'charges':[[1],[2]],'dipoles':[[7,8,9]]}"));
    ck_assert_int_eq(fmmd_request_read(&request, FMMD_APPLY_FIELDS, json, NULL, NULL), FMMD_OK);
    ck_assert_int_eq(fmmd_request_bind(&request, &complex_plan, &call, &error), FMMD_INVALID);
    ck_assert_str_eq(error.field, "dipoles");
    fmmd_request_clear(&request);
}
END_TEST

START_TEST(a_result_travels)
{
    fmmd_result sent = {.plan = {"", complex_plan, FMMD_ORIGIN_DISK,
                                 .operators = FMMD_ORIGIN_BUILT},
                        .report = {sizeof sent.report, .seconds = 0.5,
                                   .operator_seconds = {1, 2, 3, 4, 5, 6, 7, 8},
                                   .potential_error = 1e-7, .gradient_error = INFINITY,
                                   .hessian_error = -1, .velocity_error = -1, .tolerance_met = 0,
                                   .refinements = 2, .estimated_error = INFINITY,
                                   .potential_estimate = INFINITY, .gradient_estimate = 3e-7,
                                   .hessian_estimate = -1, .velocity_estimate = -1}},
                got;
    memset(sent.plan.id, 'a', FMMD_ID_LENGTH);
    ck_assert_int_eq(
        fmmd_layout_outputs(&complex_plan, complex_plan.outputs, 0, &sent.layout, NULL), FMMD_OK);

    fmmd_text head = {0};
    fmmd_bytes header, data;
    fmmd_result_write_head(&head, &sent);
    ck_assert_int_eq(fmmd_frame_split((fmmd_bytes){head.data, head.size}, &header, &data, NULL),
                     FMMD_OK);
    ck_assert_int_eq(fmmd_result_read_header(header, &sent.layout, &got, NULL), FMMD_OK);
    ck_assert_str_eq(got.plan.id, sent.plan.id);
    ck_assert(got.plan.plan == FMMD_ORIGIN_DISK && got.plan.operators == FMMD_ORIGIN_BUILT);
    ck_assert_mem_eq(&got.plan.info, &complex_plan, offsetof(fmmd_plan_info, m2l) + sizeof(int));
    ck_assert_mem_eq(&got.report, &sent.report, sizeof got.report);

    fmmd_layout other;
    ck_assert_int_eq(fmmd_layout_outputs(&complex_plan, FMMD_GRADIENT, 0, &other, NULL), FMMD_OK);
    ck_assert_int_eq(fmmd_result_read_header(header, &other, &got, NULL), FMMD_MALFORMED);
    fmmd_free(head.data);

    fmmd_text json = {0};
    const char *start = text("{'potential':{'real':[1.0],'imag':[-0.0]},'gradient':{'real':[[3.0,"
                             "5.0,7.0]],'imag':[[4.0,6.0,0.5]]},'plan':");
    fmmd_result_write_json(&json, &sent, (double[]){1, -0.0, 3, 4, 5, 6, 7, 0.5});
    ck_assert_mem_eq(json.data, start, strlen(start));
    fmmd_free(json.data);
}
END_TEST

START_TEST(a_problem_travels)
{
    static const fmmd_status statuses[] = {
        FMMD_INVALID,  FMMD_UNSUPPORTED, FMMD_TOLERANCE_UNREACHABLE, FMMD_OVERFLOW, FMMD_TOO_LARGE,
        FMMD_INTERNAL, FMMD_MALFORMED,   FMMD_UNKNOWN_PLAN,          FMMD_BUSY,     FMMD_FORBIDDEN};
    fmmd_error sent = {.field = "größe", .message = "a \"quoted\"\nline"}, got;
    for (size_t i = 0; i < FMMD_COUNT_OF(statuses); i++) {
        const fmmd_problem *problem = fmmd_problem_of(statuses[i]);
        fmmd_text json = {0};
        fmmd_text_add_json(&json, fmmd_problem_to_json(problem, &sent));
        ck_assert_int_eq(
            fmmd_problem_read(problem->http_status, (fmmd_bytes){json.data, json.size}, &got),
            statuses[i]);
        ck_assert_str_eq(got.field, sent.field);
        ck_assert_str_eq(got.message, sent.message);
        fmmd_free(json.data);
    }
    ck_assert_int_eq(fmmd_problem_read(503, span("<html>"), NULL), FMMD_BUSY);
    ck_assert_int_eq(fmmd_problem_read(404, span(""), NULL), FMMD_IO);
}
END_TEST

START_TEST(accept_picks_the_highest_weight)
{
    ck_assert_int_eq(fmmd_encoding_accepted(NULL, FMMD_FRAME), FMMD_FRAME);
    ck_assert_int_eq(fmmd_encoding_accepted("*/*", FMMD_RAW), FMMD_RAW);
    ck_assert_int_eq(fmmd_encoding_accepted(JSON_TYPE "-seq", FMMD_RAW), FMMD_RAW);
    ck_assert_int_eq(fmmd_encoding_accepted(JSON_TYPE ";q=0", FMMD_RAW), FMMD_RAW);
    ck_assert_int_eq(fmmd_encoding_accepted(JSON_TYPE "," RAW_TYPE, FMMD_RAW), FMMD_RAW);
    ck_assert_int_eq(fmmd_encoding_accepted(RAW_TYPE "; q=0.25, " JSON_TYPE ";q=0.3", FMMD_RAW),
                     FMMD_JSON);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("wire");
    TCase *tests = add_case(suite, "wire");
    tcase_add_test(tests, numbers_survive_json);
    tcase_add_test(tests, numbers_survive_a_decimal_comma);
    tcase_add_test(tests, json_has_one_spelling);
    tcase_add_test(tests, a_broken_reply_is_refused);
    tcase_add_test(tests, every_option_travels_and_points_are_not_copied);
    tcase_add_test(tests, options_that_json_cannot_carry_are_named);
    tcase_add_test(tests, each_form_of_strengths_becomes_complex128);
    tcase_add_test(tests, inputs_share_their_right_hand_sides);
    tcase_add_test(tests, a_result_travels);
    tcase_add_test(tests, a_problem_travels);
    tcase_add_test(tests, accept_picks_the_highest_weight);
    return run_suite(suite);
}
