/* The reader of PQR molecules. */
#ifndef FMMCTL_READ_PQR_H
#define FMMCTL_READ_PQR_H

#include "table.h"

fmmd_status read_pqr(fmmd_bytes file, const reading *how, table *out, fmmd_error *error);

#endif
