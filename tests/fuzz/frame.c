/* The input is a frame, as the daemon gets one in a request and the client in a reply. */
#include "answer.h"
#include "fuzz.h"

#include "wire/frame.h"
#include "wire/result.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    fmmd_bytes header, arrays;
    if (fmmd_frame_split((fmmd_bytes){data, size}, &header, &arrays, NULL))
        return 0;
    answer(header, &arrays);

    fmmd_layout expected;
    REQUIRE(!fmmd_layout_outputs(&(fmmd_plan_info){.n_targets = 2}, FMMD_POTENTIAL, 0, &expected,
                                 NULL));
    (void)fmmd_result_read_header(header, &expected, &(fmmd_result){0}, NULL);
    return 0;
}
