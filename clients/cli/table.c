#include "table.h"

#include "base/memory.h"

#include <math.h>

/* clang-format off */
#define VECTOR(stem, part) stem "x" part, stem "y" part, stem "z" part
#define MATRIX(stem, part) VECTOR(stem "x", part), VECTOR(stem "y", part), VECTOR(stem "z", part)
#define STRENGTH_NAMES(part)                                                                    \
    "charge" part, VECTOR("dipole_", part), VECTOR("force_", part), MATRIX("stresslet_", part), \
    VECTOR("torque_", part), VECTOR("current_", part), VECTOR("magnetic_current_", part)
/* clang-format on */
static const char *const names[] = {VECTOR("", ""), STRENGTH_NAMES(""), STRENGTH_NAMES("_imag")};
_Static_assert(FMMD_COUNT_OF(names) == ROLES, "each component of each input needs a name");

const char *role_name(int role)
{
    return names[role];
}

const char *component_axes(size_t width, size_t component)
{
    static const char *const matrix[] = {MATRIX("", "")};
    return width == 9 ? matrix[component] : width == 3 ? names[component] : "";
}

int role_of_input(int input)
{
    return FIRST_STRENGTH + fmmd_fields_width(fmmd_inputs, (1U << input) - 1);
}

int input_of_role(int role)
{
    int input = FMMD_INPUT_COUNT - 1;
    while (input > 0 && role_of_input(input) > FIRST_STRENGTH + (role - FIRST_STRENGTH) % STRENGTHS)
        input--;
    return input;
}

fmmd_status table_reserve(table *t, int role, size_t rows, fmmd_error *error)
{
    return fmmd_reserve(&t->columns[role], rows, sizeof(double))
               ? FMMD_OK
               : FMMD_FAIL_MEMORY(error, "its rows");
}

unsigned table_inputs(const table *t)
{
    unsigned inputs = 0;
    for (int role = FIRST_STRENGTH; role < ROLES; role++)
        inputs |= t->columns[role] ? 1U << input_of_role(role) : 0;
    return inputs;
}

fmmd_status table_check(const table *t, fmmd_error *error)
{
    if (t->rows == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "there are no points in it");
    for (int role = 0; role < ROLES; role++)
        for (size_t row = 0; t->columns[role] && row < t->rows; row++)
            if (!isfinite(t->columns[role][row]))
                return FMMD_FAIL(error, FMMD_INVALID, NULL,
                                 "row %zu, counting from 0: %s is %g, and must be finite", row,
                                 names[role], t->columns[role][row]);
    return FMMD_OK;
}

fmmd_status table_take(table *t, int role, int width, bool is_complex, double **block,
                       fmmd_error *error)
{
    const int parts = is_complex ? 2 : 1;
    *block = fmmd_alloc_zeroed(t->rows, (size_t)width * parts * sizeof **block);
    if (!*block)
        return FMMD_FAIL_MEMORY(error, "its rows");
    for (int c = 0; c < width; c++)
        for (int part = 0; part < (role < FIRST_STRENGTH ? 1 : 2); part++) {
            double **column = &t->columns[role + c + part * STRENGTHS];
            for (size_t row = 0; *column && row < t->rows; row++)
                if (part < parts)
                    (*block)[(row * width + c) * parts + part] = (*column)[row];
                else if ((*column)[row] != 0)
                    return FMMD_FAIL(error, FMMD_INVALID, NULL,
                                     "%s is complex, but this kernel is real; only helmholtz and "
                                     "maxwell take complex strengths",
                                     names[role + c]);
            fmmd_free(*column);
            *column = NULL;
        }
    return FMMD_OK;
}

void table_free(table *t)
{
    for (int role = 0; role < ROLES; role++)
        fmmd_free(t->columns[role]);
    *t = (table){0};
}
