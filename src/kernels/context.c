#include "kernels/context.h"

#include "base/memory.h"

#include <math.h>

fmmd_components fmmd_components_of(const fmmd_kernel *kernel, unsigned fields, bool is_input)
{
    const fmmd_field *table = is_input ? fmmd_inputs : fmmd_outputs;
    fmmd_components list = {.fields = fields,
                            .parts = kernel->info->is_complex ? 2 : 1,
                            .terms = is_input ? kernel->scalar->input_terms
                                              : kernel->scalar->output_terms};
    for (; fields; fields &= fields - 1) {
        int field = __builtin_ctz(fields);
        for (int index = 0; index < list.parts * table[field].width; index++, list.count++) {
            list.component[list.count].field = field;
            list.component[list.count].derivatives =
                is_input ? fmmd_input_derivatives(kernel->info, field) : table[field].derivatives;
            list.component[list.count].index = index;
        }
    }
    return list;
}

int fmmd_component_of(const fmmd_components *components, const fmmd_term *term)
{
    for (int c = 0; c < components->count && (components->fields & term->field); c++)
        if (1U << components->component[c].field == term->field)
            return c + components->parts * term->index;
    return -1;
}

/* The separation is scaled to about 1 before the kernel sees it, and the scale is put back one
 * factor at a time. Otherwise a power such as 1 / r^7 could overflow although the result does
 * not. */
void fmmd_close_pair(const fmmd_eval_context *context, int32_t target, int32_t source)
{
    const fmmd_particles *from = &context->sources, *to = &context->targets;
    double r[3], length = 0;
    bool distinct = false;
    for (int a = 0; a < 3; a++) {
        double x = to->xyz[a * to->stride + target], y = from->xyz[a * from->stride + source];
        distinct |= x != y;
        r[a] = x - y;
        length = FMMD_MAX(length, fabs(r[a]));
    }
    if (!distinct || length < context->coincidence)
        return;
    double inverse = 1 / length, zoom = context->unit * inverse;
    for (int a = 0; a < 3; a++)
        r[a] *= inverse;
    const fmmd_parameter parameter = fmmd_parameter_times(context->parameter, length);

    for (int rhs = 0; rhs < context->rhs; rhs++) {
        double in[FMMD_MAX_IN], out[FMMD_MAX_OUT] = {0};
        for (int c = 0; c < context->in.count; c++) {
            in[c] = from->in[(size_t)(rhs * context->in.count + c) * from->stride + source];
            in[c] *= context->in.component[c].derivatives ? zoom : 1;
        }
        context->kernel->scalar->pair(context->in.fields, context->out.fields, r, parameter, in,
                                      out);
        for (int c = 0; c < context->out.count; c++) {
            for (int n = 0; n <= context->out.component[c].derivatives; n++)
                out[c] *= zoom;
            to->out[(size_t)(rhs * context->out.count + c) * to->stride + target] += out[c];
        }
    }
}
