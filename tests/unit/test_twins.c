/* Levels that are copied from another operator set, in place of being built again. */
#include "problem.h"

#include "base/memory.h"
#include "engine/engine.h"
#include "kernels/kernel.h"
#include "operators/archive.h"

#include <string.h>

enum { MARKED = FMMD_TRANSFER, DONOR_LEVELS = 3 };
static const float mark = 42;

static fmmd_operator_spec spec_for(double phase, int levels, int accuracy_index, fmmd_m2l m2l)
{
    const fmmd_options options = {sizeof options, .kernel = "helmholtz"};
    fmmd_operator_spec spec = {fmmd_kernel_for(&options)->translation, .m2l = m2l,
                               .precision = FMMD_SINGLE, .sum_bytes = 8,
                               .accuracy_index = accuracy_index};
    fmmd_spec_set_levels(&spec, (fmmd_parameter){.wavenumber = phase}, levels);
    return spec;
}

static fmmd_operators build(fmmd_operator_spec spec, const fmmd_operators *donor)
{
    fmmd_operators set;
    fmmd_error error;
    SUCCEEDS(fmmd_operators_build(&set, &spec, donor, &(fmmd_control){.threads = 2}, &error));
    return set;
}

/* The first number of a level's M2L, of either kind. */
static float *first_number(const fmmd_operators *set, int level)
{
    const fmmd_level_operators *ops = &set->levels[level];
    return ops->m2l == FMMD_M2L_FFT ? ops->convolution.spectra : ops->products[MARKED].tiles;
}

static void assert_same_bits(const fmmd_operators *a, const fmmd_operators *b)
{
    fmmd_record left = {0}, right = {0};
    ck_assert(fmmd_operators_export(a, &left) && fmmd_operators_export(b, &right));
    for (size_t i = 0; i < left.count; i++) {
        const fmmd_entry *x = &left.entries[i], *y = &right.entries[i];
        ck_assert_uint_eq(x->rows, y->rows);
        ck_assert_msg(
            memcmp(x->data, y->data, x->rows * x->columns * fmmd_element_size(x->element)) == 0,
            "%s differs", x->name);
    }
    fmmd_record_clear(&left);
    fmmd_record_clear(&right);
}

/* Builds a set with a donor whose levels are marked, and returns the levels that have the mark, as
 * bits. But for the marks, the set must equal one that is built from nothing. */
static unsigned copied_levels(fmmd_operator_spec spec, const fmmd_operators *donor)
{
    for (int level = 0; level < donor->spec.n_levels; level++)
        *first_number(donor, level) = mark;
    fmmd_operators set = build(spec, donor), fresh = build(spec, NULL);
    unsigned copied = 0;
    for (int level = 0; level < spec.n_levels; level++)
        if (*first_number(&set, level) == mark) {
            copied |= 1U << level;
            *first_number(&set, level) = *first_number(&fresh, level);
        }
    assert_same_bits(&set, &fresh);
    fmmd_operators_free(&set);
    fmmd_operators_free(&fresh);
    return copied;
}

static const struct {
    double phase;
    int levels, accuracy_index;
    fmmd_m2l m2l;
    unsigned copied;
} cases[] = {{0.25, 4, 20, FMMD_M2L_SVD, 0x7},                                 /* a deeper tree */
             {0.25, 2, 20, FMMD_M2L_SVD, 0x3},                                 /* a shallower one */
             {0.5, 3, 20, FMMD_M2L_SVD, 0x6},                                  /* an octave up */
             {0.125, 3, 20, FMMD_M2L_SVD, 0x3},                                /* an octave down */
             {0.5, 5, 20, FMMD_M2L_FFT, 0xE},   {0.3, 3, 20, FMMD_M2L_SVD, 0}, /* another phase */
             {0.25, 3, 21, FMMD_M2L_SVD, 0}}; /* another accuracy */

START_TEST(only_the_levels_without_a_twin_are_built)
{
    fmmd_operators donor = build(spec_for(0.25, DONOR_LEVELS, 20, cases[_i].m2l), NULL);
    const fmmd_operator_spec spec =
        spec_for(cases[_i].phase, cases[_i].levels, cases[_i].accuracy_index, cases[_i].m2l);
    ck_assert_uint_eq(copied_levels(spec, &donor), cases[_i].copied);
    fmmd_operators_free(&donor);
    ck_assert_uint_eq(fmmd_memory_in_use(), 0);
}
END_TEST

/* A set from another machine may have other modes. Its levels must not be linked to new ones,
 * whether those are above them or below. */
START_TEST(a_donor_with_other_modes_is_passed_over)
{
    fmmd_operators donor = build(spec_for(0.25, DONOR_LEVELS, 20, FMMD_M2L_SVD), NULL);
    for (int level = 0; level < DONOR_LEVELS; level++)
        *(float *)donor.levels[level].products[FMMD_FROM_SURFACE].tiles += 1;
    ck_assert_uint_eq(copied_levels(spec_for(_i ? 0.5 : 0.25, 4, 20, FMMD_M2L_SVD), &donor), 0);
    fmmd_operators_free(&donor);
    ck_assert_uint_eq(fmmd_memory_in_use(), 0);
}
END_TEST

/* The engine must find the donor by itself. */
START_TEST(an_engine_copies_from_a_set_in_memory)
{
    fmmd_engine *engine = engine_for(FMMD_GENERIC);
    const fmmd_operator_spec specs[2] = {spec_for(0.25, DONOR_LEVELS, 20, FMMD_M2L_SVD),
                                         spec_for(0.5, DONOR_LEVELS, 20, FMMD_M2L_SVD)};
    const fmmd_operators *sets[2];
    for (int i = 0; i < 2; i++) {
        fmmd_origin origin;
        fmmd_error error;
        SUCCEEDS(fmmd_operators_acquire(engine, &specs[i], &(fmmd_control){.threads = 2}, &sets[i],
                                        &origin, &error));
        *first_number(sets[0], 0) = mark;
    }
    ck_assert(*first_number(sets[1], 1) == mark);
    fmmd_operators_release(engine, sets[0]);
    fmmd_operators_release(engine, sets[1]);
    fmmd_engine_destroy(engine);
    ck_assert_uint_eq(fmmd_memory_in_use(), 0);
}
END_TEST

static bool trim(void *engine)
{
    return fmmd_engine_trim(engine);
}

static fmmd_status acquire_and_release(fmmd_engine *engine, fmmd_operator_spec spec)
{
    const fmmd_operators *set;
    fmmd_origin origin;
    const fmmd_status status =
        fmmd_operators_acquire(engine, &spec, &(fmmd_control){.threads = 1}, &set, &origin, NULL);
    fmmd_operators_release(engine, set);
    return status;
}

/* Whatever budget suffices for a set alone must suffice when an idle donor is in memory. */
START_TEST(a_donor_gives_way_when_memory_is_short)
{
    enum { STEP = 256 << 10, LEVELS = 12 };
    const fmmd_operator_spec spec = spec_for(0.25, LEVELS, 20, FMMD_M2L_SVD);
    fmmd_engine *engine = engine_for(FMMD_GENERIC);
    fmmd_budget budget = {.reclaim = trim, .context = engine};
    do {
        budget.bytes += STEP + budget.bytes / 8;
        fmmd_memory_set_budget(budget);
    } while (acquire_and_release(engine, spec) != FMMD_OK);

    fmmd_memory_set_budget((fmmd_budget){0});
    fmmd_engine_trim(engine);
    ck_assert_int_eq(acquire_and_release(engine, spec_for(0.5, LEVELS, 20, FMMD_M2L_SVD)), FMMD_OK);
    fmmd_memory_set_budget(budget);
    ck_assert_int_eq(acquire_and_release(engine, spec), FMMD_OK);
    fmmd_memory_set_budget((fmmd_budget){0});
    fmmd_engine_destroy(engine);
}
END_TEST

int main(void)
{
    TCase *tests = tcase_create("twins");
    tcase_add_loop_test(tests, only_the_levels_without_a_twin_are_built, 0, FMMD_COUNT_OF(cases));
    tcase_add_loop_test(tests, a_donor_with_other_modes_is_passed_over, 0, 2);
    tcase_add_test(tests, an_engine_copies_from_a_set_in_memory);
    tcase_add_test(tests, a_donor_gives_way_when_memory_is_short);
    return run_tests("twins", tests);
}
