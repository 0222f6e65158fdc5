#include "engine/passes/polynomials.h"

#include "kernels/moments.h"

static const fmmd_moment_loops *loops_for(const fmmd_evaluation *eval,
                                          const fmmd_level_operators *ops)
{
    return fmmd_moment_loops_for(eval->isa, eval->plan->tuning.narrow_polynomials ? FMMD_SINGLE
                                                                                  : ops->precision);
}

/* The scratch starts with the terms in float32. */
size_t fmmd_polynomial_scratch_bytes(const fmmd_evaluation *eval, const fmmd_level_operators *ops)
{
    return ops->polynomials.count * sizeof(float) +
           loops_for(eval, ops)->scratch_bytes(&ops->polynomials);
}

double fmmd_total_strength(const fmmd_evaluation *eval, size_t row, fmmd_span sources)
{
    const double *strengths =
        eval->context.sources.in + row * eval->context.sources.stride + sources.first;
    double total = 0;
#pragma omp simd reduction(+ : total) simdlen(8)
    for (int32_t i = 0; i < sources.count; i++)
        total += strengths[i];
    return total;
}

static int32_t constant_place(const fmmd_polynomials *polynomials, int component)
{
    return polynomials->places[(ptrdiff_t)component * polynomials->n_terms];
}

/* The real component of a term, if it has no derivative and is among `components`; or else -1. */
static int plain_component(const fmmd_components *components, const fmmd_term *term)
{
    return term->order[0] || term->order[1] || term->order[2] ? -1
                                                              : fmmd_component_of(components, term);
}

void fmmd_take_moments(const fmmd_evaluation *eval, const fmmd_level_operators *ops,
                       fmmd_frame frame, fmmd_span sources, int rhs, void *moments)
{
    const fmmd_polynomials *polynomials = &ops->polynomials;
    const fmmd_components *in = &eval->context.in;
    const bool is_narrow = eval->plan->tuning.narrow_polynomials;
    float *narrow = fmmd_my_scratch(eval)->interact;
    loops_for(eval, ops)->take_moments(&eval->context, polynomials, frame, sources, rhs,
                                       is_narrow ? narrow : moments, narrow + polynomials->count);
    if (!is_narrow)
        return;
    double *wide = moments;
#pragma omp simd
    for (int i = 0; i < polynomials->count; i++)
        wide[i] = narrow[i];
    for (int c = 0; c < ops->transform.dimension; c++)
        wide[constant_place(polynomials, c)] = 0;
    for (const fmmd_term *term = in->terms; term->field; term++)
        for (int first = plain_component(in, term), part = 0; first >= 0 && part < in->parts;
             part++)
            wide[constant_place(polynomials, term->of * in->parts + part)] +=
                term->coefficient *
                (in->component[first].derivatives ? eval->context.unit / frame.half_width : 1) *
                fmmd_total_strength(eval, (size_t)rhs * in->count + first + part, sources);
}

void fmmd_evaluate_polynomial(const fmmd_evaluation *eval, const fmmd_level_operators *ops,
                              fmmd_frame frame, fmmd_span targets, int rhs,
                              const void *coefficients)
{
    const fmmd_polynomials *polynomials = &ops->polynomials;
    const fmmd_eval_context *context = &eval->context;
    const fmmd_components *out = &context->out;
    float *narrow = fmmd_my_scratch(eval)->interact;
    if (!eval->plan->tuning.narrow_polynomials) {
        loops_for(eval, ops)->evaluate(context, polynomials, frame, targets, rhs, coefficients,
                                       narrow + polynomials->count);
        return;
    }
    const double *wide = coefficients, zoom = context->unit / frame.half_width;
#pragma omp simd
    for (int i = 0; i < polynomials->count; i++)
        narrow[i] = (float)wide[i];
    for (int c = 0; c < ops->transform.dimension; c++)
        narrow[constant_place(polynomials, c)] = 0;
    loops_for(eval, ops)->evaluate(context, polynomials, frame, targets, rhs, narrow,
                                   narrow + polynomials->count);
    for (const fmmd_term *term = out->terms; term->field; term++)
        for (int first = plain_component(out, term), part = 0; first >= 0 && part < out->parts;
             part++) {
            const double constant = term->coefficient * zoom *
                                    (out->component[first].derivatives ? zoom : 1) *
                                    wide[constant_place(polynomials, term->of * out->parts + part)];
            double *results = context->targets.out +
                              ((size_t)rhs * out->count + first + part) * context->targets.stride +
                              targets.first;
#pragma omp simd
            for (int32_t i = 0; i < targets.count; i++)
                results[i] += constant;
        }
}
