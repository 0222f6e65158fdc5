#include "results.h"

fmmd_phrase component_suffix(int output, int component)
{
    static const char *const vector[] = {"_x", "_y", "_z"};
    static const char *const tensor[] = {"_xx", "_yy", "_zz", "_xy", "_xz", "_yz"};
    const int width = fmmd_outputs[output].width;
    fmmd_phrase suffix = {""};
    if (width == 3 || width == 6)
        fmmd_phrase_add(&suffix, (width == 3 ? vector : tensor)[component]);
    else if (width == 9)
        (void)snprintf(suffix.text, sizeof suffix.text, "_%c%c", "xyz"[component / 3],
                       "xyz"[component % 3]);
    else if (width > 1)
        (void)snprintf(suffix.text, sizeof suffix.text, "_%d", component);
    return suffix;
}

const char *part_suffix(const results *r, int part)
{
    return !r->is_complex ? "" : part ? "_imag" : "_real";
}
