#include "daemon/documents.h"

#include "base/error.h"
#include "base/memory.h"
#include "page/assets.h"

#include <string.h>

static const struct {
    const char *ending, *type;
} media_types[] = {{".html", "text/html; charset=utf-8"},
                   {".css", "text/css; charset=utf-8"},
                   {".js", "text/javascript; charset=utf-8"},
                   {".md", "text/plain; charset=utf-8"},
                   {".png", "image/png"},
                   {".svg", "image/svg+xml"}};

static const fmmd_asset *find_asset(const char *name)
{
    const fmmd_asset *asset = fmmd_assets;
    while (asset->name && strcmp(asset->name, name) != 0)
        asset++;
    return asset;
}

fmmd_status handle_page(http_exchange *exchange, fmmd_error *error)
{
    const fmmd_asset *asset = find_asset(exchange->id[0] ? exchange->id : "index.html");
    for (size_t i = 0; asset->name && i < FMMD_COUNT_OF(media_types); i++)
        if (strcmp(strrchr(asset->name, '.'), media_types[i].ending) == 0) {
            exchange->status = 200;
            exchange->type = media_types[i].type;
            exchange->content = (fmmd_bytes){asset->bytes, asset->size};
            return FMMD_OK;
        }
    fmmd_error_set(error, FMMD_INVALID, NULL, "the page has no file %s", exchange->id);
    exchange_refuse(exchange, &fmmd_not_found, error);
    return FMMD_OK;
}

/* The version and the kernels are filled in here, so that each is stated in one place. */
fmmd_status handle_openapi(http_exchange *exchange, fmmd_error *error)
{
    const fmmd_asset *asset = find_asset("openapi.json");
    json_t *document, *kernels = json_array(), *info, *kernel;
    for (int i = 0; fmmd_kernel_at(i); i++)
        kernels = fmmd_json_append(kernels, json_string(fmmd_kernel_at(i)->name));
    document = json_loadb((const char *)asset->bytes, asset->size, 0, NULL);
    const bool is_filled = json_unpack(document, "{so s{s{so}}}", "info", &info, "components",
                                       "schemas", "Kernel", &kernel) == 0 &&
                           json_object_set_new(info, "version", json_string(fmmd_version())) == 0 &&
                           json_object_set(kernel, "enum", kernels) == 0;
    json_decref(kernels);
    if (is_filled)
        return exchange_reply_json(exchange, 200, document, error);
    json_decref(document);
    return FMMD_FAIL_MEMORY(error, "the description of the API");
}
