/* Keeping a store's two folders within a size. Several processes may do so at once. */
#ifndef FMMD_STORE_EVICT_H
#define FMMD_STORE_EVICT_H

#include <stddef.h>

/* Removes temporary files whose writers have died, and then evicts files until at most `budget`
 * bytes are left, which it returns.
 *
 * Damaged files that were set aside go first. After them goes the least recently used file of
 * whichever folder holds more bytes, so each folder is sure of half the budget. The newest file
 * of the first folder goes last of all. Files of a newer format are neither counted nor removed. */
size_t fmmd_store_evict(const char *const folders[2], size_t budget);

#endif
