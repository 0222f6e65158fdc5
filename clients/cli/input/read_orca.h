/* The reader of ORCA's files of point charges. */
#ifndef FMMCTL_READ_ORCA_H
#define FMMCTL_READ_ORCA_H

#include "table.h"

table_reader read_orca;

#endif
