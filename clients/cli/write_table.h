/* The writers of CSV, TSV and .npy files. */
#ifndef FMMCTL_WRITE_TABLE_H
#define FMMCTL_WRITE_TABLE_H

#include "results.h"

fmmd_status write_csv(FILE *stream, const results *r, fmmd_error *error);
fmmd_status write_tsv(FILE *stream, const results *r, fmmd_error *error);
fmmd_status write_npy(FILE *stream, const results *r, fmmd_error *error);

#endif
