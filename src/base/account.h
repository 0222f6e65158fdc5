/* Who holds the memory of a budget. When an allocation is refused, this tells work that is too
 * large from work that was crowded out by other work, and may succeed later.
 *
 * Each piece of work has an account, to which its threads book their large blocks. The balance is
 * a lower bound on what the work would need alone: it lacks small blocks, and operator sets that
 * were in memory already. A refusal is final if the balance and the refused bytes together exceed
 * the budget, or if no other work was using memory. It is judged at once, because the other work
 * may have ended by the time that the failure is reported.
 *
 * Threads and blocks name an account by its id, so they may outlive it. In a process that opens no
 * account, these functions do nothing and take no lock. */
#ifndef FMMD_BASE_ACCOUNT_H
#define FMMD_BASE_ACCOUNT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Starts as {0}, and must stay where it is while it is open. The members are private. */
typedef struct fmmd_account {
    struct fmmd_account *next;
    uint64_t id; /* 0 while it is closed */
    size_t balance;
    bool uses_memory; /* it has booked something, or tried to */
    bool was_refused, was_crowded_out;
} fmmd_account;

/* ---- For whoever runs the work ---- */

/* Opens an account, unless it is open, and returns its id. `uses_memory` is for work that keeps
 * memory in use before it has booked any. */
uint64_t fmmd_account_open(fmmd_account *account, bool uses_memory);

/* Does nothing to a closed account. */
void fmmd_account_close(fmmd_account *account);

/* Chooses the calling thread's account. */
void fmmd_account_select(uint64_t id);

/* Chooses the account of all threads that have selected none, such as those of a team. */
void fmmd_account_select_default(uint64_t id);

/* The id of the calling thread's account, or 0. */
uint64_t fmmd_account_current(void);

/* Whether work that ran out of memory may succeed once other work has ended. If the budget refused
 * it nothing, the shortage was the system's or another rank's, and any other work counts. */
bool fmmd_account_may_retry(const fmmd_account *account);

/* ---- For whoever hands out memory. These act on the calling thread's account. ---- */

/* Books memory that is not a block of its own. Even 0 bytes mark the work as using memory. */
void fmmd_account_add(size_t bytes);
void fmmd_account_subtract(size_t bytes);

/* Moves a block of fmmd_alloc here from any other account, as the `bytes` of it that are needed.
 * With 0 it belongs to nobody. NULL is ignored. */
void fmmd_account_book(void *block, size_t bytes);

/* Whether any other work is using memory. */
bool fmmd_account_has_company(void);

/* Judges the refusal of `bytes`. */
void fmmd_account_note_refusal(size_t bytes, size_t budget, bool had_company);

#endif
