/* The vocabulary that the engine (<fmmd/fmm.h>) and the client (<fmmd/client.h>) share.
 *
 * A struct that starts with `size` may gain members at its end. Start it from its FMMD_*_INIT
 * macro, and a program keeps working with later libraries. Zero always means "the default".
 */
#ifndef FMMD_TYPES_H
#define FMMD_TYPES_H

#include <stddef.h>

#if defined(__GNUC__)
#define FMMD_API __attribute__((visibility("default")))
#else
#define FMMD_API
#endif

/* clang-format off */
#ifdef __cplusplus
#define FMMD_SIZED_INIT(type) fmmd_sized_init<type>()
template <typename T> inline T fmmd_sized_init() { T value = T(); value.size = sizeof value; return value; }
#else
#define FMMD_SIZED_INIT(type) {.size = sizeof(type)}
#endif
/* clang-format on */

/* The values are stable. Later releases may add more. */
typedef enum fmmd_status {
    FMMD_OK = 0,
    FMMD_INVALID = 1,               /* a wrong or missing argument, NaN or infinity in the input */
    FMMD_UNSUPPORTED = 2,           /* a feature that this build lacks */
    FMMD_TOLERANCE_UNREACHABLE = 3, /* the message says what can be reached */
    FMMD_OVERFLOW = 4,              /* a result is not finite */
    FMMD_TOO_LARGE = 5,             /* past a limit of size or work */
    FMMD_NO_MEMORY = 6,
    FMMD_CANCELLED = 7,
    FMMD_INTERNAL = 8,
    FMMD_IO = 9,         /* a file or a connection failed */
    FMMD_TIMEOUT = 10,   /* the daemon did not answer in time */
    FMMD_MALFORMED = 11, /* bytes that are not in the format they claim */
    FMMD_UNKNOWN_PLAN = 12,
    FMMD_BUSY = 13,
    FMMD_UNAUTHORIZED = 14,
    FMMD_FORBIDDEN = 15
} fmmd_status;

/* Why a call failed. Every `fmmd_error *` argument may be NULL, and is written only on failure. */
typedef struct fmmd_error {
    fmmd_status status;
    char field[64];    /* the option or array at fault, or "" */
    char message[512]; /* the cause and the cure */
} fmmd_error;

/* The strengths that sources carry, as bits. */
enum {
    FMMD_CHARGES = 1,
    FMMD_DIPOLES = 2,
    FMMD_FORCES = 4,
    FMMD_STRESSLETS = 8,
    FMMD_TORQUES = 16,
    FMMD_CURRENTS = 32,
    FMMD_MAGNETIC_CURRENTS = 64
};

/* The fields that are evaluated at targets, as bits. */
enum {
    FMMD_POTENTIAL = 1,
    FMMD_GRADIENT = 2,
    FMMD_HESSIAN = 4,
    FMMD_VELOCITY = 8,
    FMMD_PRESSURE = 16,
    FMMD_VELOCITY_GRADIENT = 32,
    FMMD_FIELD = 64,
    FMMD_FIELD_GRADIENT = 128,
    FMMD_CURL = 256,
    FMMD_DIVERGENCE = 512
};

typedef enum fmmd_m2l { FMMD_M2L_AUTO = 0, FMMD_M2L_SVD = 1, FMMD_M2L_FFT = 2 } fmmd_m2l;

typedef enum fmmd_method { FMMD_METHOD_AUTO = 0, FMMD_METHOD_DIRECT = 1 } fmmd_method;

/* With FMMD_PRECISION_AUTO, a plan works in float32 where its tolerance allows. It is then linear
 * only to about 3e-7, and a Krylov solver stalls there. At tighter tolerances it still keeps part
 * of M2L in float32. FMMD_PRECISION_FLOAT64 makes it linear to 1e-13 at any tolerance. */
typedef enum fmmd_precision { FMMD_PRECISION_AUTO = 0, FMMD_PRECISION_FLOAT64 = 1 } fmmd_precision;

/* A choice whose default depends on the call. */
typedef enum fmmd_switch { FMMD_DEFAULT = 0, FMMD_ON = 1, FMMD_OFF = 2 } fmmd_switch;

/* What a plan computes, and how well. Most programs set `tolerance` and `outputs` at most. */
typedef struct fmmd_options {
    size_t size;
    const char *kernel;   /* "laplace" by default, "yukawa", "helmholtz", "stokes", "biot_savart" or
                             "maxwell" */
    double screening;     /* for "yukawa" */
    double wavenumber[2]; /* for "helmholtz" and "maxwell": the real and the imaginary part */
    double tolerance;     /* the relative 2-norm error of each output; 1e-6 by default */
    unsigned inputs;      /* the strengths that applies carry; the kernel's first by default */
    unsigned outputs;     /* the fields that applies may ask for; the kernel's first by default */
    int order;            /* surfaces of 6 (order - 1)^2 + 2 points, in place of `tolerance` */
    int rank;             /* the M2L compression rank; needs `order` */
    int depth;            /* the deepest level allowed */
    int leaf_size;        /* a box with more points is split */
    fmmd_m2l m2l;
    fmmd_method method;
    fmmd_precision precision;
    int reserved; /* 0; it fills what would be padding, so that the struct can grow safely */
    /* The lattice vectors of a periodic cell, as rows. For one or two periodic axes, leave the last
     * rows zero. Each source then stands for all its images. */
    double cell[3][3];
    double softening; /* for "laplace": the radius of the cubic spline that each charge is spread
                         over */
} fmmd_options;
#define FMMD_OPTIONS_INIT FMMD_SIZED_INIT(fmmd_options)

/* The arrays of one apply: row-major, in the order of the plan's N sources and M targets, with a
 * complex number as two doubles. Give every input of the plan, and the outputs that you want. */
typedef struct fmmd_arrays {
    size_t size;
    size_t rhs;            /* R, the number of right-hand sides; 1 by default */
    size_t verify;         /* also sum this many sampled targets directly, to measure the error */
    const double *charges; /* [R][N] */
    const double *dipoles; /* [R][N][3] */
    const double *forces;  /* [R][N][3] */
    double *potential;     /* [R][M] */
    double *gradient;      /* [R][M][3] */
    double *hessian;       /* [R][M][6]: xx, yy, zz, xy, xz, yz */
    double *velocity;      /* [R][M][3] */
    /* Whether to repeat the sum with more accurate operators until it meets the tolerance. By
     * default the one-shot calls do, and applies do not, except in a periodic cell for strengths
     * with a net total. The plan itself never changes. */
    fmmd_switch refine;
    /* Whether to estimate the error of the results; on by default. FMMD_OFF saves a few percent,
     * and rules out `refine`. */
    fmmd_switch estimate;
    const double *stresslets;        /* [R][N][3][3] */
    const double *torques;           /* [R][N][3] */
    const double *currents;          /* [R][N][3] */
    const double *magnetic_currents; /* [R][N][3] */
    double *pressure;                /* [R][M] */
    double *velocity_gradient;       /* [R][M][3][3]: [i][j] is du_i / dx_j */
    double *field;                   /* [R][M][3] */
    double *field_gradient;          /* [R][M][3][3], likewise */
    double *curl;                    /* [R][M][3] */
    double *divergence;              /* [R][M] */
} fmmd_arrays;
#define FMMD_ARRAYS_INIT FMMD_SIZED_INIT(fmmd_arrays)

enum { FMMD_P2M, FMMD_M2M, FMMD_M2L, FMMD_P2L, FMMD_L2L, FMMD_L2P, FMMD_M2P, FMMD_P2P };
enum { FMMD_OPERATOR_COUNT = 8 };

/* What an apply measured. */
typedef struct fmmd_report {
    size_t size;
    double seconds;                               /* the whole apply, without `verify` */
    double operator_seconds[FMMD_OPERATOR_COUNT]; /* indexed by FMMD_P2M and so on */
    /* After `verify`, the relative 2-norm error of the worst right-hand side; otherwise -1. */
    double potential_error, gradient_error, hessian_error, velocity_error;
    /* 1 if every output meets the tolerance, by the estimate below, and 0 if one misses it. It is
     * -1 if there is no estimate, or if the plan has an `order` in place of a tolerance. */
    int tolerance_met;
    int refinements; /* how often `refine` repeated the sum */
    /* The relative 2-norm error over all targets, estimated from a small direct sum, for the worst
     * right-hand side: of the worst output, and then of each. -1 where there is no estimate. */
    double estimated_error;
    double potential_estimate, gradient_estimate, hessian_estimate, velocity_estimate;
    /* The measured and the estimated errors of the other outputs, likewise. */
    double pressure_error, pressure_estimate;
    double velocity_gradient_error, velocity_gradient_estimate;
    double field_error, field_estimate;
    double field_gradient_error, field_gradient_estimate;
    double curl_error, curl_estimate;
    double divergence_error, divergence_estimate;
} fmmd_report;
#define FMMD_REPORT_INIT FMMD_SIZED_INIT(fmmd_report)

/* The values that a plan uses. */
typedef struct fmmd_plan_info {
    size_t size;
    char kernel[32];
    size_t n_sources, n_targets;
    size_t leaves, bytes;
    unsigned inputs, outputs;
    int is_complex;                    /* whether strengths and results are complex */
    fmmd_method method;                /* FMMD_METHOD_DIRECT if the plan sums directly */
    int order, rank, depth, leaf_size; /* 0 for a direct sum; `depth` is the deepest level in use */
    fmmd_m2l m2l;                      /* FMMD_M2L_AUTO if there is no far field */
    int is_linear; /* whether it holds strengths and sums in float64, and so is linear to 1e-13 */
    int periodic_axes; /* the number of lattice vectors in its cell; 0 in free space */
    int reserved;      /* 0; it fills what would be padding, so that the struct can grow safely */
} fmmd_plan_info;
#define FMMD_PLAN_INFO_INIT FMMD_SIZED_INIT(fmmd_plan_info)

#endif
