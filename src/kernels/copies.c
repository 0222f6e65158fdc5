/* A term without a derivative is a charge or the potential of its copy. One with a derivative is a
 * component of a dipole, or of the gradient. */
#include "kernels/copies.h"

#include <string.h>

/* The axis of a term's derivative, or -1. */
static int axis_of(const fmmd_term *term)
{
    return term->order[0] > 0 ? 0 : term->order[1] ? 1 : term->order[2] ? 2 : -1;
}

static unsigned copies_in(const fmmd_term *term, unsigned fields)
{
    unsigned bits = 0;
    for (; term->field; term++)
        bits |= term->field & fields ? 1U << term->of : 0;
    return bits;
}

static unsigned base_fields(const fmmd_term *term, unsigned fields, unsigned copies, unsigned plain,
                            unsigned differentiated)
{
    unsigned bits = 0;
    for (; term->field; term++)
        if (term->field & fields && copies >> term->of & 1)
            bits |= axis_of(term) < 0 ? plain : differentiated;
    return bits ? bits : plain;
}

fmmd_copies fmmd_copies_for(const fmmd_kernel *kernel, unsigned inputs, unsigned outputs)
{
    fmmd_copies copies = {0, {0}, inputs, outputs, inputs, outputs};
    const fmmd_term *in = kernel->scalar->input_terms, *out = kernel->scalar->output_terms;
    if (kernel->has_copies) {
        const unsigned needed = copies_in(in, inputs) & copies_in(out, outputs);
        for (int of = 0; of < FMMD_MAX_COPIES; of++)
            copies.places[of] = needed >> of & 1 ? copies.count++ : -1;
        copies.inputs = base_fields(in, inputs, needed, FMMD_CHARGES, FMMD_DIPOLES);
        copies.outputs = base_fields(out, outputs, needed, FMMD_POTENTIAL, FMMD_GRADIENT);
    }
    copies.count += copies.count == 0;
    return copies;
}

static void add_row(double *to, double factor, const double *from, fmmd_span points)
{
#pragma omp simd
    for (int32_t i = points.first; i < fmmd_span_end(points); i++)
        to[i] += factor * from[i];
}

/* The first row of a term among the base's strengths or results. */
static size_t base_row(const fmmd_copies *copies, const fmmd_components *base,
                       const fmmd_term *term, unsigned plain, unsigned differentiated)
{
    const int axis = axis_of(term);
    const fmmd_term in_base = {axis < 0 ? plain : differentiated, .index = axis < 0 ? 0 : axis};
    return (size_t)copies->places[term->of] * base->count + fmmd_component_of(base, &in_base);
}

void fmmd_spread_strengths(const fmmd_copies *copies, const fmmd_eval_context *own,
                           const fmmd_eval_context *base, fmmd_span points, double *strengths)
{
    const size_t stride = own->sources.stride;
    const double k = own->parameter.wavenumber * own->unit,
                 decay = own->parameter.decay * own->unit;
    for (size_t row = 0; row < (size_t)copies->count * base->in.count; row++)
        memset(strengths + row * stride + points.first, 0, points.count * sizeof *strengths);
    for (const fmmd_term *term = own->in.terms; term->field; term++) {
        if (!(term->field & copies->own_inputs) || copies->places[term->of] < 0)
            continue;
        const double *from = own->sources.in + fmmd_component_of(&own->in, term) * stride;
        double *to =
            strengths + base_row(copies, &base->in, term, FMMD_CHARGES, FMMD_DIPOLES) * stride;
        const bool is_laplacian = term->order[0] == FMMD_LAPLACIAN;
        for (size_t part = 0; part < (size_t)own->in.parts; part++) {
            add_row(to + part * stride,
                    term->coefficient * (is_laplacian ? decay * decay - k * k : 1),
                    from + part * stride, points);
            if (is_laplacian && own->in.parts == 2) /* Strengths are held as their conjugates. */
                add_row(to + part * stride, term->coefficient * (part ? 2 : -2) * k * decay,
                        from + (1 - part) * stride, points);
        }
    }
}

void fmmd_combine_results(const fmmd_copies *copies, const fmmd_eval_context *own,
                          const fmmd_eval_context *base, fmmd_span points)
{
    const size_t stride = own->targets.stride;
    for (const fmmd_term *term = own->out.terms; term->field; term++) {
        if (!(term->field & copies->own_outputs) || copies->places[term->of] < 0)
            continue;
        const size_t from = base_row(copies, &base->out, term, FMMD_POTENTIAL, FMMD_GRADIENT),
                     to = fmmd_component_of(&own->out, term);
        for (size_t part = 0; part < (size_t)own->out.parts; part++)
            add_row(own->targets.out + (to + part) * stride, term->coefficient,
                    base->targets.out + (from + part) * stride, points);
    }
}
