/* Whether a plan really tests the operators.
 *
 * A small error alone does not show that. A plan that fails its self-test lowers its working
 * tolerance until it passes, and in the end sums directly, so it can be accurate in spite of a
 * broken operator. An accuracy test must therefore also say how the plan may reach its accuracy.
 */
#ifndef FMMD_TESTS_TREE_USE_H
#define FMMD_TESTS_TREE_USE_H

#include "engine/plan.h"

/* A plan's tightening is its first working tolerance over its last. Where the first self-test fails
 * narrowly, as it may by chance, the tightening is 1.4 to 4. A test whose sum is known to cancel or
 * to be faint allows two to four times the tightening that it needs. */
enum { NO_TIGHTENING = 1, SLIGHT_TIGHTENING = 4 };

/* What the tree must be used for. A distant field (engine/distant.h) may have no expansions below
 * it, if every leaf is many decay lengths wide. */
typedef enum tree_use { EXPANSIONS, DISTANT_FIELD } tree_use;

/* NULL if the plan uses its tree in this way, with at most this tightening. Otherwise a message,
 * which lasts until the next call. */
const char *tree_complaint(const fmmd_plan *plan, tree_use use, double most_tightening);

/* Fails the test if there is such a message. */
void expect_tree_use(const fmmd_plan *plan, tree_use use, double most_tightening);

/* The same for EXPANSIONS. */
void expect_tree(const fmmd_plan *plan, double most_tightening);

#endif
