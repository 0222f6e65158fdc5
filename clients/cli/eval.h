/* fmmctl eval: files -> tables -> arrays -> a sum, here or on a daemon -> a file. */
#ifndef FMMCTL_EVAL_H
#define FMMCTL_EVAL_H

#include "arguments.h"

fmmd_status command_eval(const arguments *given, fmmd_error *error);

#endif
