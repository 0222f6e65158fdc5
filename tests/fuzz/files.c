/* The input is a particle file, which is read in two ways. Each gives a whole table or a message.
 *
 * HDF5 files are left out: that library parses them, in a process of its own. */
#include "fuzz.h"
#include "input/input.h"

#include "base/memory.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const reading ways[] = {
        {FMMD_CHARGES | FMMD_DIPOLES, .assumed = FMMD_CHARGES},
        {FMMD_FORCES, FMMD_FORCES, .decimal = ','},
        {FMMD_FORCES | FMMD_STRESSLETS | FMMD_TORQUES, .assumed = FMMD_FORCES},
        {FMMD_CURRENTS | FMMD_MAGNETIC_CURRENTS | FMMD_CHARGES,
         .assumed = FMMD_CURRENTS | FMMD_CHARGES, .first_input = __builtin_ctz(FMMD_CURRENTS)},
        {0, .assumed = FMMD_CHARGES},
        {FMMD_CHARGES, FMMD_CHARGES, .columns = "q,x,y,z", .decimal = '.'},
    };
    static const char *const names[] = {"", ".pqr", ".pc", ".fma", ".pdbqt", ".mol2", ".extxyz"};
    const fmmd_bytes file = {data, size};
    for (int turn = 0; turn < 2 && !is_hdf5(file); turn++) {
        reading how = ways[turn ? size % FMMD_COUNT_OF(ways) : 0];
        how.frame = turn ? size % 5 / 2 : 0;
        table t = {0};
        fmmd_error error = {0};
        if (input_parse(file, names[turn ? size % FMMD_COUNT_OF(names) : 0], &how, &t, &error))
            REQUIRE(error.message[0]);
        else
            REQUIRE(t.rows > 0 && t.columns[0] && t.columns[1] && t.columns[2] &&
                    !table_inputs(&t) == !how.offered && !(table_inputs(&t) & ~how.offered));
        table_free(&t);
        REQUIRE(fmmd_memory_in_use() == 0);
    }
    return 0;
}
