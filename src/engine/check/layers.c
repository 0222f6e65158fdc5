/* Finding a surface's normal n, as the direction in which the nearby sources vary least.
 *
 * Let their covariance have the eigenvalues u >= v >= w. Its adjugate has the same eigenvectors,
 * with the eigenvalues vw, uw and uv. On a surface w is small, so the adjugate is nearly uv n n^T,
 * and repeated squaring takes it to a multiple of n n^T.
 */
#include "engine/check/layers.h"

#include <math.h>
#include <string.h>

/* The covariance is that of the leaf, or of its first ancestor with FEWEST_POINTS sources. At most
 * MOST_POINTS of them are read. */
enum { FEWEST_POINTS = 16, MOST_POINTS = 96, SQUARINGS = 3 };

/* Points are a surface if w is below this share of sqrt(u v), and v above this share of u. */
static const double most_thickness = 0.1, least_width = 1e-3;

static void find_covariance(const fmmd_tree *tree, int32_t box, double c[3][3])
{
    const fmmd_span span = tree->boxes[box].sources;
    const fmmd_point_set *sources = &tree->sources;
    const int32_t step = span.count / MOST_POINTS + 1;
    double count = 0, sum[3] = {0};
    memset(c, 0, sizeof(double[3][3]));
    for (int64_t i = span.first; i < fmmd_span_end(span); i += step) {
        double x[3];
        count++;
        for (size_t a = 0; a < 3; a++) {
            const double *row = sources->xyz + a * sources->stride;
            sum[a] += x[a] = (row[i] - row[span.first]) / tree->cubes[box].half_width;
        }
        for (int k = 0; k < 9; k++)
            c[k / 3][k % 3] += x[k / 3] * x[k % 3];
    }
    for (int k = 0; k < 9; k++)
        c[k / 3][k % 3] = (c[k / 3][k % 3] - sum[k / 3] * sum[k % 3] / count) / count;
}

static double trace(double m[3][3])
{
    return m[0][0] + m[1][1] + m[2][2];
}

static void scale_to_trace(double m[3][3], double wanted)
{
    const double factor = wanted / trace(m);
    for (int k = 0; k < 9; k++)
        m[k / 3][k % 3] *= factor;
}

static void square(double m[3][3])
{
    double product[3][3] = {{0}};
    for (int k = 0; k < 27; k++)
        product[k / 9][k % 3] += m[k / 9][k / 3 % 3] * m[k / 3 % 3][k % 3];
    memcpy(m, product, sizeof product);
}

bool fmmd_leaf_layer(const fmmd_tree *tree, int32_t leaf, double layer[3][3])
{
    int32_t box = leaf;
    while (box > 0 && tree->boxes[box].sources.count < FEWEST_POINTS)
        box = tree->boxes[box].parent;
    double c[3][3];
    find_covariance(tree, box, c);
    /* The adjugate. Its trace is about uv, and the determinant is uvw. */
    for (int k = 0; k < 9; k++) {
        const int i = (k / 3 + 1) % 3, j = (k / 3 + 2) % 3, p = (k + 1) % 3, q = (k + 2) % 3;
        layer[k / 3][k % 3] = c[i][p] * c[j][q] - c[i][q] * c[j][p];
    }
    const double uv = trace(layer);
    const double uvw = c[0][0] * layer[0][0] + c[0][1] * layer[0][1] + c[0][2] * layer[0][2];
    if (!(uv > least_width * trace(c) * trace(c) && uvw < most_thickness * uv * sqrt(uv)))
        return false;

    for (int i = 0; i < SQUARINGS; i++) {
        scale_to_trace(layer, 1);
        square(layer);
    }
    /* A rectangle with the variances u and v has the area 12 sqrt(u v). */
    const double size = tree->cubes[box].half_width / tree->cubes[0].half_width;
    scale_to_trace(layer, 12 * sqrt(uv) * size * size / tree->boxes[box].sources.count);
    return true;
}
