#include "table.h"

#include "base/memory.h"

#include <math.h>
#include <stdarg.h>

/* clang-format off */
#define VECTOR(stem, part) stem "x" part, stem "y" part, stem "z" part
#define MATRIX(stem, part) VECTOR(stem "x", part), VECTOR(stem "y", part), VECTOR(stem "z", part)
#define STRENGTH_NAMES(part)                                                                    \
    "charge" part, VECTOR("dipole_", part), VECTOR("force_", part), MATRIX("stresslet_", part), \
    VECTOR("torque_", part), VECTOR("current_", part), VECTOR("magnetic_current_", part)
/* clang-format on */
static const char *const names[] = {VECTOR("", ""), STRENGTH_NAMES(""), STRENGTH_NAMES("_imag")};
_Static_assert(FMMD_COUNT_OF(names) == ROLES, "each component of each input needs a name");

const char *columns_flag(const reading *how)
{
    return how->offered ? "--columns" : "--target-columns";
}

const char *format_flag(const reading *how)
{
    return how->offered ? "--input-format" : "--target-format";
}

const char *frame_flag(const reading *how)
{
    return how->offered ? "--frame" : "--target-frame";
}

fmmd_status expect_charges(const char *file, const reading *how, fmmd_error *error)
{
    if (how->offered && !(how->offered & FMMD_CHARGES))
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s has only charges, and this sum takes none",
                         file);
    return FMMD_OK;
}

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

fmmd_status table_add_charge(table *t, const double values[4], const reading *how,
                             fmmd_error *error)
{
    for (int role = 0; role < FIRST_STRENGTH + !!how->offered; role++) {
        FMMD_TRY(table_reserve(t, role, t->rows + 1, error));
        t->columns[role][t->rows] = values[role];
    }
    t->rows++;
    return FMMD_OK;
}

void table_note(table *t, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    if (t->n_notes < MOST_NOTES)
        (void)vsnprintf(t->notes[t->n_notes], NOTE_SIZE, format, arguments);
    t->n_notes++;
    va_end(arguments);
}

unsigned table_inputs(const table *t)
{
    unsigned inputs = 0;
    for (int role = FIRST_STRENGTH; role < ROLES; role++)
        inputs |= t->columns[role] ? 1U << input_of_role(role) : 0;
    return inputs;
}

fmmd_status table_check(table *t, fmmd_error *error)
{
    if (t->rows == 0)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "there are no points in it");
    bool has_strength = false;
    for (int role = 0; role < ROLES; role++)
        for (size_t row = 0; t->columns[role] && row < t->rows; row++) {
            if (!isfinite(t->columns[role][row]))
                return FMMD_FAIL(error, FMMD_INVALID, NULL,
                                 "row %zu, counting from 0: %s is %g, and must be finite", row,
                                 names[role], t->columns[role][row]);
            has_strength |= role >= FIRST_STRENGTH && t->columns[role][row] != 0;
        }
    if (table_inputs(t) && !has_strength)
        table_note(t, "every strength in it is zero");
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
