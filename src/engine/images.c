#include "engine/images.h"

#include "base/memory.h"

enum { BLOCKS = 8 };

static void list_blocks(const fmmd_images *images, void *blocks[BLOCKS])
{
    void *const all[BLOCKS] = {images->originals.groups,
                               images->originals.counts[FMMD_SENT],
                               images->originals.counts[FMMD_RECEIVED],
                               images->colleagues,
                               images->twins,

                               images->far.places,
                               images->far.bowl_values,
                               images->far.bowl_terms};
    for (int i = 0; i < BLOCKS; i++)
        blocks[i] = all[i];
}

void fmmd_images_free(fmmd_images *images)
{
    void *blocks[BLOCKS];
    list_blocks(images, blocks);
    for (int i = 0; i < BLOCKS; i++)
        fmmd_free(blocks[i]);
    fmmd_graph_free(&images->graph);
    *images = (fmmd_images){0};
}

size_t fmmd_images_bytes(const fmmd_images *images)
{
    void *blocks[BLOCKS];
    list_blocks(images, blocks);
    size_t bytes = fmmd_tree_bytes(&images->graph.tree);
    for (int i = 0; i < BLOCKS; i++)
        bytes += fmmd_block_size(blocks[i]);
    return bytes;
}

void fmmd_image_cells(const fmmd_images *images, int32_t parent, int32_t cells[FMMD_CELLS])
{
    const fmmd_box *boxes = images->graph.tree.boxes;
    for (int cell = 0; cell < FMMD_CELLS; cell++)
        cells[cell] = -1;
    for (int column = 0; column < FMMD_COLLEAGUES; column++) {
        const int32_t other = images->colleagues[parent][column];
        if (other < 0)
            continue;
        const int corner = 2 * fmmd_cell_step(column % 3 - 1, column / 3 % 3 - 1, column / 9 - 1);
        int32_t child = boxes[other].first_child;
        for (unsigned left = boxes[other].children; left; left &= left - 1)
            cells[corner + fmmd_cell_of_child(__builtin_ctz(left))] = child++;
    }
}
