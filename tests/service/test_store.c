/* The store alone. */
#include "harness.h"

#include "base/memory.h"
#include "store/evict.h"
#include "store/store.h"

#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static char folder[64], path[96];
static const double reals[2][3] = {{-0.0, 1e-310, 0.1}, {1e308, -2, 3}};
static const int32_t integers[] = {INT32_MIN, 0, INT32_MAX};
static fmmd_record sample;

static void save_sample(void)
{
    make_temporary_folder(folder);
    (void)snprintf(path, sizeof path, "%s/key.h5", folder);
    fmmd_record_lend(&sample, "reals", FMMD_FLOAT64, 2, 3, reals);
    fmmd_record_lend(&sample, "integers", FMMD_INT32, 3, 1, integers);
    fmmd_record_lend(&sample, "words", FMMD_TEXT, 1, strlen("größe "), "größe ");
    fmmd_record_lend(&sample, "no words", FMMD_TEXT, 1, 0, NULL);
    fmmd_record_lend(&sample, "no rows", FMMD_FLOAT64, 0, 3, NULL);
    fmmd_record_lend(&sample, "no columns", FMMD_INT32, 4, 0, NULL);
    ck_assert_int_eq(fmmd_store_save(folder, "key", "a label", &sample, NULL), FMMD_OK);
}

static void clean_up(void)
{
    fmmd_record_clear(&sample);
    ck_assert_uint_eq(fmmd_memory_in_use(), 0);
    remove_folder(folder);
}

static void expect_sample(void)
{
    fmmd_record record = {0};
    ck_assert_int_eq(fmmd_store_load(folder, "key", &record, NULL), FMMD_OK);
    ck_assert_uint_eq(record.count, sample.count);
    for (const fmmd_entry *saved = sample.entries; saved < sample.entries + sample.count; saved++) {
        const fmmd_entry *loaded = fmmd_record_find(&record, saved->name, saved->element);
        ck_assert(loaded && loaded->rows == saved->rows && loaded->columns == saved->columns);
        if (saved->data)
            ck_assert_mem_eq(loaded->data, saved->data,
                             saved->rows * saved->columns * fmmd_element_size(saved->element));
    }
    fmmd_record_clear(&record);
}

static void expect_rejected(const char *key)
{
    fmmd_record record = {0};
    ck_assert_int_eq(fmmd_store_load(folder, key, &record, NULL), FMMD_MALFORMED);
    ck_assert_uint_eq(record.count, 0);
}

START_TEST(a_record_comes_back_exactly)
{
    char label[FMMD_LABEL_SIZE], output[4096];
    expect_sample();
    ck_assert_int_eq(fmmd_store_label(folder, "key", label, NULL), FMMD_OK);
    ck_assert_str_eq(label, "a label");
    ck_assert_int_eq(run_program((const char *[]){"h5dump", path, NULL}, output, sizeof output), 0);
    ck_assert_ptr_nonnull(strstr(output, "2147483647"));
}
END_TEST

static void flip(int fd, off_t offset)
{
    unsigned char byte;
    ck_assert_int_eq(pread(fd, &byte, 1, offset), 1);
    byte ^= 1;
    ck_assert_int_eq(pwrite(fd, &byte, 1, offset), 1);
}

START_TEST(any_changed_byte_or_length_is_noticed)
{
    int fd = open(path, O_RDWR);
    ck_assert_int_ge(fd, 0);
    off_t size = lseek(fd, 0, SEEK_END);
    for (off_t offset = 0; offset < size; offset += offset < 100 ? 1 : 37) {
        flip(fd, offset);
        expect_rejected("key");
        flip(fd, offset);
    }
    expect_sample();
    const off_t lengths[] = {size + 1, size - 1, 4096, 100, 0};
    for (size_t i = 0; i < FMMD_COUNT_OF(lengths); i++) {
        ck_assert_int_eq(ftruncate(fd, lengths[i]), 0);
        expect_rejected("key");
    }
    close(fd);
}
END_TEST

START_TEST(a_renamed_file_is_noticed)
{
    char other[96];
    (void)snprintf(other, sizeof other, "%s/ke.h5", folder);
    ck_assert_int_eq(rename(path, other), 0);
    expect_rejected("ke");
}
END_TEST

START_TEST(a_failed_write_leaves_the_old_file_alone)
{
    static const double large[1 << 16];
    fmmd_record record = {0};
    fmmd_record_lend(&record, "large", FMMD_FLOAT64, FMMD_COUNT_OF(large), 1, large);
    struct rlimit usual;
    ck_assert_int_eq(getrlimit(RLIMIT_FSIZE, &usual), 0);
    (void)signal(SIGXFSZ, SIG_IGN);
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &(struct rlimit){1 << 16, usual.rlim_max}), 0);
    fmmd_status status = fmmd_store_save(folder, "key", "", &record, NULL);
    ck_assert_int_eq(setrlimit(RLIMIT_FSIZE, &usual), 0);
    ck_assert_int_eq(status, FMMD_IO);
    expect_sample();

    glob_t files = {0};
    (void)snprintf(path, sizeof path, "%s/*", folder);
    ck_assert_int_eq(glob(path, 0, NULL, &files), 0);
    ck_assert_uint_eq(files.gl_pathc, 1);
    globfree(&files);
    ck_assert_int_eq(fmmd_store_save(folder, "key", "", &record, NULL), FMMD_OK);
    fmmd_record_clear(&record);
}
END_TEST

static void count_key(void *count, const char *key)
{
    ck_assert_str_eq(key, "key");
    ++*(int *)count;
}

START_TEST(keys_are_listed_and_removed)
{
    int count = 0;
    fmmd_store_list(folder, count_key, &count);
    ck_assert_int_eq(count, 1);
    ck_assert(fmmd_store_has(folder, "key"));
    ck_assert_int_eq(fmmd_store_remove(folder, "key", NULL), FMMD_OK);
    ck_assert_int_eq(fmmd_store_remove(folder, "key", NULL), FMMD_OK);
    ck_assert(!fmmd_store_has(folder, "key"));
    ck_assert_int_eq(fmmd_store_load(folder, "key", &(fmmd_record){0}, NULL), FMMD_IO);
}
END_TEST

/* Each file is newer than the last. */
static const char *add_file(const char *in, int number, off_t bytes)
{
    static char paths[4][128];
    (void)snprintf(paths[number], sizeof paths[number], "%s/%d.h5", in, number);
    const int fd = creat(paths[number], 0600);
    const struct timespec times[2] = {{.tv_sec = number + 1}, {.tv_sec = number + 1}};
    ck_assert(ftruncate(fd, bytes) == 0 && futimens(fd, times) == 0 && close(fd) == 0);
    return paths[number];
}

static size_t evict(const char *plans, const char *operators, size_t budget)
{
    fmmd_evictor evictor;
    fmmd_evictor_start(&evictor, plans, operators, budget);
    fmmd_evictor_stop(&evictor);
    return evictor.bytes;
}

START_TEST(a_sweep_spares_the_newest_plan)
{
    char plans[96], operators[96];
    (void)snprintf(plans, sizeof plans, "%s/plans", folder);
    (void)snprintf(operators, sizeof operators, "%s/operators", folder);
    ck_assert(!fmmd_store_prepare(plans, NULL) && !fmmd_store_prepare(operators, NULL));
    add_file(operators, 0, 200);
    add_file(plans, 1, 100);
    const char *set = add_file(operators, 2, 100), *plan = add_file(plans, 3, 850);
    ck_assert_uint_eq(evict(plans, operators, 1000), 950);
    ck_assert(access(set, F_OK) == 0 && access(plan, F_OK) == 0);
    ck_assert_uint_eq(evict(plans, operators, 800), 0);
}
END_TEST

int main(void)
{
    Suite *suite = suite_create("store");
    TCase *tests = add_case(suite, "store");
    tcase_add_checked_fixture(tests, save_sample, clean_up);
    tcase_add_test(tests, a_record_comes_back_exactly);
    tcase_add_test(tests, any_changed_byte_or_length_is_noticed);
    tcase_add_test(tests, a_renamed_file_is_noticed);
    tcase_add_test(tests, a_failed_write_leaves_the_old_file_alone);
    tcase_add_test(tests, keys_are_listed_and_removed);
    tcase_add_test(tests, a_sweep_spares_the_newest_plan);
    return run_suite(suite);
}
