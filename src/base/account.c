#include "base/account.h"

#include "base/block.h"

#include <pthread.h>
#include <stdatomic.h>

static _Thread_local uint64_t selected;
static _Atomic uint64_t selected_by_default;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* guards what follows, and the accounts */
static fmmd_account *first;
static uint64_t last_id;

/* ---- The list, under the lock ---- */

static fmmd_account **link_to(uint64_t id)
{
    fmmd_account **link = &first;
    while (*link && (*link)->id != id)
        link = &(*link)->next;
    return link;
}

static bool has_company(uint64_t id)
{
    const fmmd_account *other = first;
    while (other && (other->id == id || !other->uses_memory))
        other = other->next;
    return other;
}

/* ---- Accounts ---- */

uint64_t fmmd_account_open(fmmd_account *account, bool uses_memory)
{
    pthread_mutex_lock(&lock);
    if (!account->id) {
        *account = (fmmd_account){.next = first, .id = ++last_id, .uses_memory = uses_memory};
        first = account;
    }
    const uint64_t id = account->id;
    pthread_mutex_unlock(&lock);
    return id;
}

void fmmd_account_close(fmmd_account *account)
{
    pthread_mutex_lock(&lock);
    if (account->id)
        *link_to(account->id) = account->next;
    account->id = 0;
    pthread_mutex_unlock(&lock);
}

void fmmd_account_select(uint64_t id)
{
    selected = id;
}

void fmmd_account_select_default(uint64_t id)
{
    atomic_store(&selected_by_default, id);
}

uint64_t fmmd_account_current(void)
{
    return selected ? selected : atomic_load(&selected_by_default);
}

bool fmmd_account_may_retry(const fmmd_account *account)
{
    pthread_mutex_lock(&lock);
    const bool may = account->was_refused ? account->was_crowded_out : has_company(account->id);
    pthread_mutex_unlock(&lock);
    return may;
}

/* ---- Booking ---- */

static void change_balance(uint64_t id, size_t added, size_t removed)
{
    if (!id)
        return;
    pthread_mutex_lock(&lock);
    fmmd_account *account = *link_to(id);
    if (account) {
        account->balance += added - removed;
        account->uses_memory = true;
    }
    pthread_mutex_unlock(&lock);
}

void fmmd_account_add(size_t bytes)
{
    change_balance(fmmd_account_current(), bytes, 0);
}

void fmmd_account_subtract(size_t bytes)
{
    change_balance(fmmd_account_current(), 0, bytes);
}

void fmmd_account_book(void *block, size_t bytes)
{
    if (!block)
        return;
    fmmd_block_head *head = fmmd_head_of(block);
    change_balance(head->account, 0, head->booked);
    head->account = bytes ? fmmd_account_current() : 0;
    head->booked = bytes;
    change_balance(head->account, bytes, 0);
}

bool fmmd_account_has_company(void)
{
    const uint64_t id = fmmd_account_current();
    if (!id)
        return false;
    pthread_mutex_lock(&lock);
    const bool has = has_company(id);
    pthread_mutex_unlock(&lock);
    return has;
}

/* Work that was crowded out once stays so, since it may have fallen back on a costlier way, such as
 * building operators that it could not load. */
void fmmd_account_note_refusal(size_t bytes, size_t budget, bool had_company)
{
    const uint64_t id = fmmd_account_current();
    if (!id)
        return;
    pthread_mutex_lock(&lock);
    fmmd_account *account = *link_to(id);
    if (account) {
        const bool may_fit_alone = bytes <= budget && account->balance <= budget - bytes;
        account->was_refused = true;
        account->was_crowded_out |= may_fit_alone && (had_company || has_company(id));
    }
    pthread_mutex_unlock(&lock);
}
