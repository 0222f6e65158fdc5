#include "wire/layout.h"

#include "base/catalogue.h"
#include "base/error.h"

#include <stdint.h>

/* The fields are taken from row `first` on, and then from row 0. */
static fmmd_status lay_out(const fmmd_field *table, int rows, int first, unsigned bits,
                           size_t points, size_t rhs, fmmd_layout *layout, fmmd_error *error)
{
    for (int step = 0; step < rows; step++) {
        const int i = (first + step) % rows;
        if (!(bits >> i & 1))
            continue;
        fmmd_slot *slot = &layout->slots[layout->count++];
        *slot = (fmmd_slot){.row = i,
                            .name = table[i].name,
                            .shape = fmmd_shape_of(rhs, points, table[i].width),
                            .offset = layout->size};
        if (!fmmd_shape_bytes(&slot->shape, sizeof(double) << layout->is_complex, &slot->size) ||
            slot->size > PTRDIFF_MAX - layout->size)
            return FMMD_FAIL(error, FMMD_TOO_LARGE, slot->name,
                             "no memory can hold %s with the shape %s; use fewer right-hand sides",
                             slot->name, fmmd_shape_phrase(&slot->shape).text);
        layout->size += slot->size;
    }
    return FMMD_OK;
}

int fmmd_first_input_row(const char *kernel)
{
    const fmmd_kernel_info *listed = fmmd_kernel_find(kernel);
    return listed ? __builtin_ctz(fmmd_first_input(listed)) : 0;
}

fmmd_status fmmd_layout_inputs(const fmmd_plan_info *plan, size_t rhs, fmmd_layout *layout,
                               fmmd_error *error)
{
    *layout = (fmmd_layout){.is_complex = plan->is_complex};
    return lay_out(fmmd_inputs, FMMD_INPUT_COUNT, fmmd_first_input_row(plan->kernel), plan->inputs,
                   plan->n_sources, rhs, layout, error);
}

fmmd_status fmmd_layout_outputs(const fmmd_plan_info *plan, unsigned outputs, size_t rhs,
                                fmmd_layout *layout, fmmd_error *error)
{
    *layout = (fmmd_layout){.is_complex = plan->is_complex};
    return lay_out(fmmd_outputs, FMMD_OUTPUT_COUNT, 0, outputs, plan->n_targets, rhs, layout,
                   error);
}

json_t *fmmd_layout_describe(json_t *header, const fmmd_layout *layout)
{
    for (const fmmd_slot *slot = layout->slots; slot < layout->slots + layout->count; slot++)
        header =
            fmmd_json_with(header, slot->name,
                           fmmd_descriptor_to_json(&slot->shape, layout->is_complex, slot->offset));
    return header;
}
