/* Tokens, TLS, and the checks of Origin and Host, on the real daemon and the C client. */
#include "calls.h"

#include <fmmd/client.h>

#include <stdlib.h>
#include <sys/stat.h>

#define TOKEN "a-token-of-this-test"

static fmmd_error error;

static test_reply get_with(const char *path, const char *header, const char *another)
{
    return http_send(&server, (test_request){.path = path, .headers = {header, another}});
}

static fmmd_status sum_through_client(const char *url, fmmd_client_options options)
{
    fmmd_client *client;
    double potential[2] = {0};
    const fmmd_arrays arrays = {sizeof arrays, .charges = (double[]){1, 1}, .potential = potential};
    options.size = sizeof options;
    fmmd_status status = fmmd_client_create(url, &options, &client, &error);
    if (!status)
        status =
            fmmd_client_evaluate(client, NULL, 2, (double[6]){1}, 0, NULL, &arrays, NULL, &error);
    fmmd_client_destroy(client);
    ck_assert(status || potential[0] > 0.0795);
    return status;
}

START_TEST(only_the_token_opens_the_routes)
{
    restart_server((const char *[]){"--token-file", write_file("token", " " TOKEN "\r\n"), NULL});
    static const char *const wrong[] = {NULL,
                                        "Authorization: Bearer",
                                        "Authorization: Bearer a-token",
                                        "Authorization: Bearer " TOKEN "s",
                                        "Authorization: Basic " TOKEN,
                                        "Authorization: Bearer " TOKEN " " TOKEN};
    for (int i = 0; i < COUNT_OF(wrong); i++) {
        test_reply reply =
            get_with(i % 2 ? "/metrics" : "/no/such/route?token=" TOKEN, wrong[i], NULL);
        ck_assert_ptr_nonnull(strstr(reply.head, "WWW-Authenticate: Bearer\r\n"));
        expect_problem(reply, 401, "unauthorized", NULL);
    }
    expect_status(get_with("/v1/plans", "Authorization: bearer " TOKEN, "Host: any.example"), 200);
    expect_status(get("/healthz"), 200);
    expect_status(get("/readyz"), 200);

    FAILS(sum_through_client(server.address, (fmmd_client_options){0}), FMMD_UNAUTHORIZED, "",
          "token");
    FAILS(sum_through_client(server.address, (fmmd_client_options){.token = "a\r\nb"}),
          FMMD_INVALID, "token", "one word");
    SUCCEEDS(sum_through_client(server.address, (fmmd_client_options){.token = TOKEN}));
    ck_assert_int_eq(setenv("FMMD_TOKEN", TOKEN, 1), 0);
    SUCCEEDS(sum_through_client(server.address, (fmmd_client_options){0}));
    unsetenv("FMMD_TOKEN");
    restart_server(NULL);
    ck_assert(log_has("401 unauthorized") && !log_has("a-token"));
}
END_TEST

START_TEST(other_sites_are_kept_out)
{
    static const char *const foreign[][2] = {
        {"Origin: http://other.invalid"},
        {"Origin: null"},
        {"Origin: http://127.0.0.1:1"},
        {"Host: other.invalid"},
        {"Host: 127.0.0.1.other.invalid"},
        {"Host: localhost.other.invalid:80"},
        {"Host: other.invalid", "Origin: http://other.invalid"}};
    for (int i = 0; i < COUNT_OF(foreign); i++)
        expect_problem(get_with("/v1/plans", foreign[i][0], foreign[i][1]), 403, "forbidden", NULL);
    expect_status(get_with("/v1/plans", text("Origin: %s", server.address), NULL), 200);
    expect_status(get_with("/v1/plans", "Host: LocalHost:9", "Origin: https://localhost:9"), 200);
    expect_status(get_with("/v1/plans", "Host: [::1]:9", NULL), 200);
}
END_TEST

START_TEST(the_client_verifies_the_certificate)
{
    char output[4096], certificate[96], key[96];
    (void)snprintf(certificate, sizeof certificate, "%s/certificate", server.folder);
    (void)snprintf(key, sizeof key, "%s/key", server.folder);
    const char *make[] = {"openssl",
                          "req",
                          "-x509",
                          "-newkey",
                          "ec",
                          "-pkeyopt",
                          "ec_paramgen_curve:P-256",
                          "-nodes",
                          "-subj",
                          "/CN=test",
                          "-addext",
                          "subjectAltName=IP:127.0.0.1",
                          "-keyout",
                          key,
                          "-out",
                          certificate,
                          NULL};
    ck_assert_msg(run_program(make, output, sizeof output) == 0, "%s", output);
    const char *swapped[] = {daemon_program(),
                             "--listen=127.0.0.1:0",
                             text("--cache-dir=%s/cache", server.folder),
                             "--tls-cert",
                             key,
                             "--tls-key",
                             certificate,
                             NULL};
    ck_assert(run_program(swapped, output, sizeof output) == 2 && strstr(output, "matching pair"));

    restart_server((const char *[]){"--tls-cert", certificate, "--tls-key", key, NULL});
    ck_assert_int_eq(strncmp(server.address, "https://", 8), 0);
    const fmmd_client_options trusting = {.ca_file = certificate};
    SUCCEEDS(sum_through_client(server.address, trusting));
    FAILS(sum_through_client(server.address, (fmmd_client_options){0}), FMMD_IO, "ca_file",
          "not trusted");
    const char *other_name = text("https://localhost%s", strrchr(server.address, ':'));
    FAILS(sum_through_client(other_name, trusting), FMMD_IO, "ca_file", "not trusted");
}
END_TEST

START_TEST(the_cache_is_private)
{
    const test_plan plan = expect_plan(post_cloud("/v1/plans", 1, 10, ""), 201, "built");
    restart_server(NULL);
    const char *paths[] = {text("%s/cache", server.folder),
                           text("%s/cache/v1/plans/%s.h5", server.folder, plan.id)};
    for (int i = 0; i < COUNT_OF(paths); i++) {
        struct stat file;
        ck_assert_int_eq(stat(paths[i], &file), 0);
        ck_assert_int_eq(file.st_mode & (S_IRWXG | S_IRWXO), 0);
    }
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("access");
    TCase *tests = add_served_case(suite, "access");
    tcase_add_test(tests, only_the_token_opens_the_routes);
    tcase_add_test(tests, other_sites_are_kept_out);
    tcase_add_test(tests, the_client_verifies_the_certificate);
    tcase_add_test(tests, the_cache_is_private);
    return run_suite(suite);
}
