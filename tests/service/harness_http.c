/* The harness's HTTP client. It shares no code with wire/, so that it can judge it. */
#include "harness.h"

#include <curl/curl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void parse_body(test_reply *reply)
{
    if (strstr(reply->head, "Content-Type: application/vnd.fmmd.frame")) {
        uint32_t size;
        ck_assert_uint_ge(reply->size, 8);
        ck_assert_mem_eq(reply->body, "FMM1", 4);
        memcpy(&size, reply->body + 4, sizeof size);
        ck_assert(size % 8 == 0 && size <= reply->size - 8);
        reply->json = json_loadb(reply->body + 8, size, 0, NULL);
        reply->data = reply->body + 8 + size;
        ck_assert_ptr_nonnull(reply->json);
    } else if (strstr(reply->head, "json\r\n") && reply->size > 0) {
        reply->json = json_loadb(reply->body, reply->size, JSON_REJECT_DUPLICATES, NULL);
        ck_assert_msg(reply->json, "not JSON: %.200s", reply->body);
    }
}

static struct curl_slist *make_headers(const test_request *request)
{
    char type[128]; /* With no value, it keeps curl from adding its own. */
    (void)snprintf(type, sizeof type, "Content-Type:%s", request->type ? request->type : "");
    struct curl_slist *headers = curl_slist_append(NULL, type);
    for (size_t i = 0; i < sizeof request->headers / sizeof *request->headers; i++)
        if (request->headers[i])
            headers = curl_slist_append(headers, request->headers[i]);
    return headers;
}

test_reply http_send(const test_daemon *daemon, test_request request)
{
    test_reply reply = {0};
    FILE *head = open_memstream(&reply.head, &reply.head_size);
    FILE *body = open_memstream(&reply.body, &reply.size);
    struct curl_slist *headers = make_headers(&request);
    CURL *curl = curl_easy_init();
    ck_assert(head && body && headers && curl);

    char url[512];
    (void)snprintf(url, sizeof url, "%s%s",
                   daemon->unix_socket ? "http://localhost" : daemon->address, request.path);
    if (daemon->unix_socket)
        curl_easy_setopt(curl, CURLOPT_UNIX_SOCKET_PATH, daemon->address + strlen("unix:"));
    curl_easy_setopt(curl, CURLOPT_URL, url);
    curl_easy_setopt(curl, CURLOPT_PROXY, "");
    curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L);
    curl_easy_setopt(curl, CURLOPT_CUSTOMREQUEST, request.method);
    curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers);
    curl_easy_setopt(curl, CURLOPT_HEADERDATA, head);
    curl_easy_setopt(curl, CURLOPT_WRITEDATA, body);
    if (request.body) {
        size_t size = request.size ? request.size : strlen(request.body);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDS, request.body);
        curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE_LARGE, (curl_off_t)size);
    }

    CURLcode code = curl_easy_perform(curl);
    curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &reply.status);
    curl_easy_cleanup(curl);
    curl_slist_free_all(headers);
    ck_assert_int_eq(fclose(head), 0);
    ck_assert_int_eq(fclose(body), 0);
    ck_assert_msg(code == CURLE_OK, "%s: %s; see %s/log", url, curl_easy_strerror(code),
                  daemon->folder);
    parse_body(&reply);
    return reply;
}

void reply_free(test_reply *reply)
{
    json_decref(reply->json);
    free(reply->head);
    free(reply->body);
    *reply = (test_reply){0};
}

json_t *json_at(const json_t *document, const char *path)
{
    char key[64];
    size_t length = strcspn(path, ".");
    (void)snprintf(key, sizeof key, "%.*s", (int)length, path);
    json_t *member = json_object_get(document, key);
    ck_assert_msg(member, "no \"%s\" in %.300s", key, json_dumps(document, JSON_ENCODE_ANY));
    return path[length] ? json_at(member, path + length + 1) : member;
}

const char *string_at(const json_t *document, const char *path)
{
    const char *string = json_string_value(json_at(document, path));
    ck_assert_msg(string, "\"%s\" is not a string", path);
    return string;
}
