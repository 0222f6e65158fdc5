/* fmmd as a PETSc shell matrix, on any number of ranks.
 *
 * It finds the density s that a unit charge at distance d induces on the grounded unit sphere, from
 *
 *     integral of G(x, y) s(y) dy = -G(x, charge)    for x on the sphere,
 *
 * and compares that with Kelvin's closed form, s(x) = -(d^2 - 1) / (4 pi |x - charge|^3).
 *
 * Usage: sphere [-n POINTS] [PETSc's options]
 */
#include <fmmd/fmm_mpi.h>
#include <petscksp.h>

#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "This example needs a PETSc whose scalars are real doubles"
#endif

static const double d = 2; /* The charge is at (0, 0, d). */

/* y = G x. Each rank's rows are the points that it gave to the plan. */
static PetscErrorCode multiply(Mat matrix, Vec x, Vec y)
{
    fmmd_mpi_plan *plan;
    fmmd_error error;
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    arrays.estimate = FMMD_OFF; /* so that it never refines, and is always the same operator */

    PetscFunctionBeginUser;
    PetscCall(MatShellGetContext(matrix, &plan));
    PetscCall(VecGetArrayRead(x, &arrays.charges));
    PetscCall(VecGetArrayWrite(y, &arrays.potential));
    fmmd_status status = fmmd_mpi_plan_apply(plan, &arrays, NULL, &error);
    PetscCall(VecRestoreArrayWrite(y, &arrays.potential));
    PetscCall(VecRestoreArrayRead(x, &arrays.charges));
    PetscCheck(status == FMMD_OK, PETSC_COMM_WORLD, PETSC_ERR_LIB, "%s", error.message);
    PetscFunctionReturn(0);
}

/* Makes a plan of this rank's part of a Fibonacci lattice, and fills in the two vectors there. */
static PetscErrorCode discretise(Vec right, Vec exact, fmmd_mpi_plan **plan)
{
    PetscInt n, first, end;
    double *points, *b, *s;

    PetscFunctionBeginUser;
    PetscCall(VecGetSize(right, &n));
    PetscCall(VecGetOwnershipRange(right, &first, &end));
    PetscCall(PetscMalloc1(3 * (end - first), &points));
    PetscCall(VecGetArrayWrite(right, &b));
    PetscCall(VecGetArrayWrite(exact, &s));
    for (PetscInt i = 0; i < end - first; i++) {
        double z = 1 - (2.0 * (first + i) + 1) / n, angle = PETSC_PI * (3 - sqrt(5)) * (first + i);
        points[3 * i] = sqrt(1 - z * z) * cos(angle);
        points[3 * i + 1] = sqrt(1 - z * z) * sin(angle);
        points[3 * i + 2] = z;
        double distance = sqrt(1 + d * d - 2 * d * z);
        b[i] = -1 / (4 * PETSC_PI * distance);
        s[i] = -(d * d - 1) / (4 * PETSC_PI * pow(distance, 3));
    }
    PetscCall(VecRestoreArrayWrite(exact, &s));
    PetscCall(VecRestoreArrayWrite(right, &b));

    fmmd_options options = FMMD_OPTIONS_INIT;
    options.tolerance = 1e-6;
    options.precision = FMMD_PRECISION_FLOAT64; /* A Krylov solver needs a linear operator. */
    fmmd_mpi_engine *engine = NULL;
    fmmd_error error;
    fmmd_status status = fmmd_mpi_engine_create(PETSC_COMM_WORLD, NULL, &engine, &error);
    if (status == FMMD_OK)
        status = fmmd_mpi_plan_create(engine, &options, end - first, points, 0, NULL, plan, &error);
    fmmd_mpi_engine_destroy(engine);
    PetscCall(PetscFree(points));
    PetscCheck(status == FMMD_OK, PETSC_COMM_WORLD, PETSC_ERR_LIB, "%s", error.message);
    PetscFunctionReturn(0);
}

/* Each point stands for an equal area. The plan skips a point's own term, so the diagonal is chosen
 * to make the rule exact for a density of 1, whose potential on the sphere is 1. */
static PetscErrorCode single_layer(fmmd_mpi_plan *plan, Vec like, Mat *matrix)
{
    PetscInt n, mine;
    Vec ones, diagonal;

    PetscFunctionBeginUser;
    PetscCall(VecGetSize(like, &n));
    PetscCall(VecGetLocalSize(like, &mine));
    PetscCall(MatCreateShell(PETSC_COMM_WORLD, mine, mine, n, n, plan, matrix));
    PetscCall(MatShellSetOperation(*matrix, MATOP_MULT, (void (*)(void))multiply));
    PetscCall(MatScale(*matrix, 4 * PETSC_PI / n));

    PetscCall(MatCreateVecs(*matrix, &ones, &diagonal));
    PetscCall(VecSet(ones, 1));
    PetscCall(MatMult(*matrix, ones, diagonal));
    PetscCall(VecAYPX(diagonal, -1, ones));
    PetscCall(MatDiagonalSet(*matrix, diagonal, ADD_VALUES));
    PetscCall(VecDestroy(&ones));
    PetscCall(VecDestroy(&diagonal));
    PetscFunctionReturn(0);
}

static PetscErrorCode solve(Mat matrix, Vec right, Vec density)
{
    KSP solver;
    PC preconditioner;

    PetscFunctionBeginUser;
    PetscCall(KSPCreate(PETSC_COMM_WORLD, &solver));
    PetscCall(KSPSetOperators(solver, matrix, matrix));
    PetscCall(KSPSetType(solver, KSPGMRES));
    PetscCall(KSPGetPC(solver, &preconditioner));
    PetscCall(PCSetType(preconditioner, PCNONE));
    PetscCall(KSPSetTolerances(solver, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, 200));
    PetscCall(KSPSetErrorIfNotConverged(solver, PETSC_TRUE));
    PetscCall(KSPSetFromOptions(solver));
    PetscCall(KSPSolve(solver, right, density));
    PetscCall(KSPDestroy(&solver));
    PetscFunctionReturn(0);
}

int main(int argc, char **argv)
{
    PetscInt n = 10000;
    Vec right, exact, density;
    Mat matrix;
    fmmd_mpi_plan *plan = NULL;
    double total, norm, miss;

    PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
    PetscCall(PetscOptionsGetInt(NULL, NULL, "-n", &n, NULL));
    PetscCall(VecCreateMPI(PETSC_COMM_WORLD, PETSC_DECIDE, n, &right));
    PetscCall(VecDuplicate(right, &exact));
    PetscCall(VecDuplicate(right, &density));

    PetscCall(discretise(right, exact, &plan));
    PetscCall(single_layer(plan, right, &matrix));
    PetscCall(solve(matrix, right, density));

    PetscCall(VecSum(density, &total));
    PetscCall(VecNorm(exact, NORM_2, &norm));
    PetscCall(VecAXPY(density, -1, exact));
    PetscCall(VecNorm(density, NORM_2, &miss));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "induced charge: %.5f, against %.5f\n",
                          total * 4 * PETSC_PI / n, -1 / d));
    PetscCall(PetscPrintf(PETSC_COMM_WORLD, "error of the density: %.1e\n", miss / norm));

    PetscCall(MatDestroy(&matrix));
    fmmd_mpi_plan_destroy(plan);
    PetscCall(VecDestroy(&right));
    PetscCall(VecDestroy(&exact));
    PetscCall(VecDestroy(&density));
    PetscCall(PetscFinalize());
    return 0;
}
