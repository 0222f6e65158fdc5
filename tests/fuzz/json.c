/* The input is a JSON request. Parsing it must take no more memory than it was admitted with. */
#include "answer.h"
#include "fuzz.h"

#include <malloc.h>

static size_t held, peak;

static void *counted_malloc(size_t size)
{
    void *block = malloc(size);
    held += malloc_usable_size(block);
    peak = held > peak ? held : peak;
    return block;
}

static void counted_free(void *block)
{
    held -= malloc_usable_size(block);
    free(block);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum { PARSER = 1024 };
    const fmmd_bytes text = {data, size};
    json_t *document;
    json_set_alloc_funcs(counted_malloc, counted_free);
    peak = 0;
    (void)fmmd_json_parse(text, &document, NULL);
    json_decref(document);
    REQUIRE(peak <= PARSER + fmmd_json_parsed_bytes(text));

    answer(text, NULL);
    REQUIRE(held == 0);
    return 0;
}
