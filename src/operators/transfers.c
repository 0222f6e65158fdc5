#include "operators/transfers.h"

#include "tree/lists.h"

static int bit_count(int bits)
{
    return __builtin_popcount((unsigned)bits);
}

/* Adds a group to the last bundle, or to a new one if that would have over `most` images. Returns
 * the number of bundles. The group's offset is 3 along the axes in `far`, 2 along those in `twos`,
 * 1 along the other axes in `mirrors`, and 0 along the rest. */
static int add_group(fmmd_bundle *bundles, int count, int most, int far, int mirrors, int twos)
{
    const int n_images = 1 << bit_count(mirrors);
    if (count == 0 || bundles[count - 1].far != far ||
        bundles[count - 1].n_images + n_images > most ||
        bundles[count - 1].n_groups == FMMD_MAX_PARTS)
        bundles[count++] = (fmmd_bundle){.far = far};
    fmmd_bundle *bundle = &bundles[count - 1];
    bundle->mirrors[bundle->n_groups++] = mirrors;
    for (int m = 0; m < n_images; m++, bundle->n_images++)
        for (int a = 0, axes = fmmd_image_axes(mirrors, m); a < 3; a++) {
            int distance = 3 * (far >> a & 1) + (mirrors >> a & 1) + (twos >> a & 1);
            bundle->offsets[bundle->n_images][a] = axes >> a & 1 ? -distance : distance;
            const int step =
                bundle->offsets[bundle->n_images][a] * fmmd_cell_step(a == 0, a == 1, a == 2);
            for (int octant = 0; octant < 8; octant++) {
                int16_t *sum = &bundle->steps[octant][bundle->n_images];
                *sum = (int16_t)(*sum + (octant >> a & 1 ? -step : step));
            }
        }
    return count;
}

int fmmd_list_bundles(size_t expansion_bytes, fmmd_bundle bundles[FMMD_GROUPS])
{
    static const int most_bits_first[8] = {7, 6, 5, 3, 4, 2, 1, 0};
    /* A product's panel has FMMD_BATCH expansions for each image. Up to 1 KB an expansion, these
     * limits keep it within 48 KB. tests/bench/profile shows their effect on M2L. */
    const int most = expansion_bytes <= 256 ? FMMD_MAX_IMAGES : expansion_bytes <= 512 ? 16 : 8;
    int count = 0;
    for (const int *far = most_bits_first; far < most_bits_first + 8; far++)
        for (const int *mirrors = most_bits_first; mirrors < most_bits_first + 8; mirrors++)
            for (int twos = 7; twos >= !*far; twos--) /* With no 2 or 3, the boxes would touch. */
                if (!(*mirrors & *far) && !(twos & ~*mirrors))
                    count = add_group(bundles, count, most, *far, *mirrors, twos);
    return count;
}

/* Along an axis, the cell at offset t from the lower child has its mirror image at 1 - t. A bundle
 * is a row of three groups along x. The last lacks the group of the siblings themselves. */
void fmmd_list_sibling_bundles(fmmd_bundle bundles[FMMD_SIBLING_BUNDLES])
{
    for (int index = 0; index < FMMD_SIBLING_BUNDLES; index++) {
        fmmd_bundle *bundle = &bundles[index];
        *bundle = (fmmd_bundle){.n_groups = index + 1 < FMMD_SIBLING_BUNDLES ? 3 : 2};
        for (; bundle->n_images < 8 * bundle->n_groups; bundle->n_images++) {
            const int group = bundle->n_images / 8, mirror = bundle->n_images % 8;
            const int cell[3] = {group - 2, index % 3 - 2, index / 3 - 2};
            int *offset = bundle->offsets[bundle->n_images];
            for (int a = 0; a < 3; a++)
                offset[a] = mirror >> a & 1 ? 1 - cell[a] : cell[a];
            bundle->mirrors[group] = 7;
            bundle->steps[0][bundle->n_images] =
                (int16_t)fmmd_cell_step(offset[0], offset[1], offset[2]);
        }
    }
}
