/* The engine's tables of options, fields and kernels, for the Python package. With them, a new
 * option or field needs no code on Python's side of the bridge. */
#ifndef FMMD_BRIDGE_TABLES_H
#define FMMD_BRIDGE_TABLES_H

#include <fmmd/types.h>

#include <stdbool.h>

/* Writes them as a JSON object. Returns false if that does not fit. */
FMMD_API bool fmmd_bridge_tables(char *json, size_t capacity);

#endif
