/* An operator set as a record, for storage and for sending to other ranks. */
#ifndef FMMD_OPERATORS_ARCHIVE_H
#define FMMD_OPERATORS_ARCHIVE_H

#include "base/record.h"
#include "operators/operators.h"

/* Adds a copy of the set to a record. False if memory is short. */
bool fmmd_operators_export(const fmmd_operators *operators, fmmd_record *record);

/* False if the record is not a sound set for `spec`, or if memory is short. The set must then still
 * be freed. */
bool fmmd_operators_import(fmmd_operators *operators, const fmmd_operator_spec *spec,
                           const fmmd_record *record);

#endif
