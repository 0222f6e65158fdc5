/* The readers of the cache. A fuzzer cannot forge a checksum, so the input is a list of edits, and
 * its first byte says to what:
 *
 *   a file      which must then be refused, unless the edits undid each other;
 *   a plan, or an operator set, as a record. It is refused, built again, or safe to apply.
 */
#include "fuzz.h"

#include "base/memory.h"
#include "base/random.h"
#include "engine/host.h"
#include "store/store.h"

#include <string.h>
#include <unistd.h>

enum { N = 200, KINDS = 3, EDIT = 8, MOST_BYTES = 1 << 16 };

static const fmmd_control alone = {.threads = 1};
static fmmd_engine *engine;
static fmmd_record plans[KINDS], operators[KINDS];
static char keys[KINDS][FMMD_OPERATORS_KEY_SIZE], folder[] = "/tmp/fmmd-fuzz-XXXXXX", path[64];
static uint8_t file[MOST_BYTES];
static size_t file_size;

/* The input at hand. */
static struct {
    const uint8_t *edits;
    size_t count;
    atomic_bool cancel;
} now;

static void copy_record(fmmd_record *to, const fmmd_record *from)
{
    for (const fmmd_entry *e = from->entries; e < from->entries + from->count; e++) {
        void *data = fmmd_record_add(to, e->name, e->element, e->rows, e->columns);
        REQUIRE(data);
        if (e->rows * e->columns > 0)
            memcpy(data, e->data, e->rows * e->columns * fmmd_element_size(e->element));
    }
}

/* An edit is an entry, an action, a place of two bytes and a value of four. */
static void edit_record(fmmd_record *record)
{
    for (const uint8_t *edit = now.edits; record->count > 0 && edit < now.edits + EDIT * now.count;
         edit += EDIT) {
        fmmd_entry *e = &record->entries[edit[0] % record->count];
        const size_t words = e->rows * e->columns * fmmd_element_size(e->element) / 4;
        const size_t place = edit[2] | edit[3] << 8;
        uint32_t value, *word = words ? (uint32_t *)e->data + place % words : &value;
        memcpy(&value, edit + 4, sizeof value);
        switch (edit[1] % 8) {
        case 0:
            e->rows -= FMMD_MIN(place, e->rows);
            break;
        case 1:
            e->columns -= FMMD_MIN(place, e->columns);
            break;
        case 2:
            e->name[0] = '_';
            break;
        case 3:
            *word = value;
            break;
        case 4:
            *word = edit[4];
            break;
        default:
            *word += (uint32_t)(int8_t)edit[4];
        }
    }
}

static void keep_operators(void *kind, const char *key, const fmmd_record *record)
{
    (void)snprintf(keys[*(int *)kind], sizeof *keys, "%s", key);
    copy_record(&operators[*(int *)kind], record);
}

/* Operators that would have to be built are cancelled, which keeps a run short. */
static bool supply_operators(void *is_edited, const char *key, fmmd_record *record)
{
    atomic_store(&now.cancel, true);
    for (int kind = 0; kind < KINDS; kind++)
        if (strcmp(key, keys[kind]) == 0) {
            copy_record(record, &operators[kind]);
            if (*(bool *)is_edited)
                edit_record(record);
            return true;
        }
    return false;
}

static void prepare_plan(int kind)
{
    double points[2 * N][3];
    for (int i = 0; i < 6 * N; i++)
        points[i / 3][i % 3] = fmmd_uniform(i) * (i / 3 % 2 ? 1 : 0.2);
    const fmmd_options options = {
        sizeof options,         .kernel = kind == 2 ? "yukawa" : NULL,
        .screening = kind == 2, .order = 2,
        .leaf_size = 24,        .m2l = kind == 1 ? FMMD_M2L_FFT : FMMD_M2L_SVD};
    fmmd_plan *plan;
    fmmd_record lent = {0};
    fmmd_engine_set_backing(engine, (fmmd_backing){&kind, .save = keep_operators});
    REQUIRE(!fmmd_plan_create(engine, &options, N, points[0], N, kind == 1 ? points[N] : NULL,
                              &plan, NULL));
    REQUIRE(!fmmd_plan_export(plan, &lent, NULL) && keys[kind][0]);
    copy_record(&plans[kind], &lent);
    fmmd_record_clear(&lent);
    fmmd_plan_destroy(plan);
}

static void remove_folder(void)
{
    (void)unlink(path);
    (void)rmdir(folder);
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
    (void)argc, (void)argv;
    REQUIRE(!fmmd_engine_create(&(fmmd_engine_options){sizeof(fmmd_engine_options), .threads = 1},
                                &engine, NULL));
    for (int kind = 0; kind < KINDS; kind++)
        prepare_plan(kind);

    REQUIRE(mkdtemp(folder) && atexit(remove_folder) == 0);
    (void)snprintf(path, sizeof path, "%s/key.h5", folder);
    REQUIRE(!fmmd_store_save(folder, "key", "a label", &plans[0], NULL));
    FILE *stream = fopen(path, "rb");
    REQUIRE(stream);
    file_size = fread(file, 1, sizeof file, stream);
    REQUIRE(fclose(stream) == 0 && file_size < sizeof file);
    return 0;
}

static void load_edited_file(void)
{
    static uint8_t edited[MOST_BYTES];
    size_t size = file_size;
    memcpy(edited, file, sizeof file);
    for (const uint8_t *edit = now.edits; edit < now.edits + EDIT * now.count; edit += EDIT) {
        const size_t place = (edit[2] | edit[3] << 8) % (file_size + 64);
        if (edit[1] % 8 == 0)
            size = place;
        else
            memcpy(edited + place, edit + 4, 1 + edit[0] % 4);
    }
    FILE *stream = fopen(path, "wb");
    REQUIRE(stream && fwrite(edited, 1, size, stream) == size && fclose(stream) == 0);

    char label[FMMD_LABEL_SIZE];
    fmmd_record record = {0};
    const bool is_whole = size == file_size && memcmp(edited, file, size) == 0;
    REQUIRE((fmmd_store_load(folder, "key", &record, NULL) == FMMD_OK) == is_whole);
    REQUIRE(fmmd_store_label(folder, "key", label, NULL) || strcmp(label, "a label") == 0);
    fmmd_record_clear(&record);
}

static void apply(const fmmd_plan *plan)
{
    static double in[6 * N] = {1, 2, 3}, out[4][12 * N];
    fmmd_plan_info info = FMMD_PLAN_INFO_INIT;
    fmmd_arrays arrays = FMMD_ARRAYS_INIT;
    fmmd_plan_describe(plan, &info);
    arrays.charges = info.inputs & FMMD_CHARGES ? in : NULL;
    arrays.dipoles = info.inputs & FMMD_DIPOLES ? in : NULL;
    arrays.potential = info.outputs & FMMD_POTENTIAL ? out[0] : NULL;
    arrays.gradient = info.outputs & FMMD_GRADIENT ? out[1] : NULL;
    arrays.hessian = info.outputs & FMMD_HESSIAN ? out[2] : NULL;
    (void)fmmd_plan_cost(plan, 1, 0);
    (void)fmmd_plan_run(plan, &arrays, &alone, NULL, NULL);
}

static void import_edited_record(int kind, bool edits_operators)
{
    fmmd_record record = {0};
    fmmd_plan *plan;
    fmmd_origin origin;
    copy_record(&record, &plans[kind]);
    if (!edits_operators)
        edit_record(&record);
    atomic_store(&now.cancel, false);
    fmmd_engine_trim(engine);
    fmmd_engine_set_backing(engine, (fmmd_backing){&edits_operators, supply_operators, NULL});
    const fmmd_status status =
        fmmd_plan_import(engine, &record, &(fmmd_control){.threads = 1, .cancel = &now.cancel},
                         &plan, &origin, NULL);
    REQUIRE(status == FMMD_OK || now.count > 0);
    if (status == FMMD_OK)
        apply(plan);
    fmmd_plan_destroy(plan);
    fmmd_record_clear(&record);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    if (size == 0)
        return 0;
    now.edits = data + 1;
    now.count = (size - 1) / EDIT;
    const int choice = data[0] % (2 * KINDS + 1);
    if (choice == 2 * KINDS)
        load_edited_file();
    else
        import_edited_record(choice % KINDS, choice >= KINDS);
    return 0;
}
