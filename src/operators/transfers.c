#include "operators/transfers.h"

#include "operators/product.h"

#include <pthread.h>

static fmmd_group groups[FMMD_GROUPS];

static void list_groups(void)
{
    static const int offsets[5] = {-3, 3, 2, 1, 0};
    fmmd_group *group = groups;
    for (int code = 0; code < 5 * 5 * 5; code++) {
        const int digits[3] = {code % 5, code / 5 % 5, code / 25};
        if (digits[0] >= 3 && digits[1] >= 3 && digits[2] >= 3)
            continue; /* These boxes touch the target. */
        for (int a = 0; a < 3; a++) {
            int offset = offsets[digits[a]];
            group->mirrors |= (offset == 1 || offset == 2) << a;
            group->far |= (offset == 3 || offset == -3) << a;
            group->flips |= (offset == -3) << a;
        }
        for (int m = 0; m < 1 << __builtin_popcount((unsigned)group->mirrors); m++)
            for (int a = 0, axes = fmmd_image_axes(group->mirrors, m); a < 3; a++)
                group->images[m][a] = axes >> a & 1 ? -offsets[digits[a]] : offsets[digits[a]];
        group++;
    }
}

const fmmd_group *fmmd_groups(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, list_groups);
    return groups;
}
