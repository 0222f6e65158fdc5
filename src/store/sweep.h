/* Keeping a store's folders within a size. Several processes may sweep the same ones at once. */
#ifndef FMMD_STORE_SWEEP_H
#define FMMD_STORE_SWEEP_H

#include <stddef.h>

/* Removes the drafts of writers that have died, and then files until at most `budget` bytes are
 * left: first those set aside, and then the least recently used, from the folder that holds more.
 * So neither folder can take from the other's half, except that the first one's newest file goes
 * last of all. Files of a newer format are neither counted nor removed. Returns the bytes that are
 * left. */
size_t fmmd_store_sweep(const char *const folders[2], size_t budget);

#endif
