/* A .npz file is a zip archive of .npy files. Its arrays are matched by name, as the columns of a
 * table are. If it has just one array besides scalars, or --dataset picks one, that is the table.
 */
#include "read_npz.h"
#include "npy.h"
#include "read_npy.h"
#include "roles.h"
#include "unpack.h"

#include "base/memory.h"

#include <string.h>
#include <zip.h>

enum { LONGEST_HEADER = 1 << 16, MOST_MEMBERS = 4096 };

typedef struct archive {
    zip_t *zip;
    size_t packed, unpacked; /* its size, and that of the members read whole so far */
    fmmd_text member;        /* the one that was read last */
    column_map map;
    struct place {
        size_t member, column;
    } * places;           /* of the map's columns */
    size_t arrays, last;  /* the members that are not scalars, and the last of those */
    fmmd_phrase names;    /* of those */
    fmmd_error misshapen; /* about the first whose shape does not suit its name */
} archive;

static fmmd_bytes contents(const archive *a)
{
    return (fmmd_bytes){a->member.data, a->member.size};
}

/* Unpacks all of a member, which checks its CRC, or only enough for its header. */
static fmmd_status unpack_member(archive *a, size_t index, bool is_whole, fmmd_error *error)
{
    zip_stat_t member;
    if (zip_stat_index(a->zip, index, 0, &member) != 0)
        return FMMD_FAIL(error, FMMD_MALFORMED, NULL, "its list of arrays is damaged");
    const size_t size = is_whole ? member.size : FMMD_MIN(member.size, (size_t)LONGEST_HEADER);
    a->unpacked += is_whole ? FMMD_MIN(size, SIZE_MAX - a->unpacked) : 0;
    if (a->unpacked > a->packed)
        FMMD_TRY(expect_modest(a->unpacked, a->packed, "save it with numpy.savez", error));
    if (!fmmd_reserve(&a->member.data, size + 1, 1))
        return FMMD_FAIL_MEMORY(error, "its arrays");
    zip_file_t *file = zip_fopen_index(a->zip, index, 0);
    const bool is_read = file && zip_fread(file, a->member.data, size) == (zip_int64_t)size &&
                         (!is_whole || zip_fread(file, a->member.data + size, 1) == 0);
    if (file)
        (void)zip_fclose(file);
    a->member.size = size;
    return is_read ? FMMD_OK
                   : FMMD_FAIL(error, FMMD_MALFORMED, NULL,
                               "%.100s in it cannot be unpacked; it is damaged or encrypted",
                               member.name);
}

/* Without .npy; empty if the member is anything else. */
static fmmd_bytes name_of(const archive *a, size_t index)
{
    const char *name = zip_get_name(a->zip, index, 0);
    const size_t length = name ? strlen(name) : 0;
    return length > 4 && strcmp(name + length - 4, ".npy") == 0 ? (fmmd_bytes){name, length - 4}
                                                                : bytes_of("");
}

static fmmd_status list_member(archive *a, size_t index, const reading *how, table *notes,
                               fmmd_error *error)
{
    const fmmd_bytes name = name_of(a, index);
    npy_header header;
    fmmd_error why;
    FMMD_TRY(unpack_member(a, index, false, error));
    if (npy_read_header(contents(a), &header, &why))
        return FMMD_FAIL(error, why.status, NULL, "%.*s: %.400s", EXCERPT(name), why.message);
    if (header.width == 0)
        note_unread_array(name, "has no row for each point", how, notes);
    if (header.axes == 0)
        return FMMD_OK;
    char word[64];
    (void)snprintf(word, sizeof word, "%.*s", EXCERPT(name));
    fmmd_phrase_add(&a->names, word);
    if (!how->dataset || is_same_text(name, bytes_of(how->dataset))) {
        a->arrays++;
        a->last = index;
    }
    if (!a->misshapen.status)
        (void)check_array_width(name, header.width, how, &a->misshapen);
    if (header.has_records || !is_quantity_width(header.width))
        return FMMD_OK;
    if (!fmmd_reserve(&a->places, (size_t)a->map.width + header.width, sizeof *a->places))
        return FMMD_FAIL_MEMORY(error, "its names");
    for (size_t column = 0; column < header.width; column++)
        a->places[(size_t)a->map.width + column] = (struct place){index, column};
    column_map_add_array(&a->map, name, header.width, how);
    return FMMD_OK;
}

static fmmd_status read_named_arrays(archive *a, const reading *how, table *out, fmmd_error *error)
{
    if (a->misshapen.status)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s", a->misshapen.message);
    if (!column_map_is_header(&a->map) || how->columns || !a->places)
        return FMMD_FAIL(
            error, FMMD_INVALID, NULL,
            "it has no arrays named sources [N, 3], or x, y and z, but %s; name them, as "
            "in numpy.savez(file, sources=..., charges=...), or pick a matrix with "
            "--dataset",
            a->names.text);
    FMMD_TRY(column_map_finish(&a->map, (size_t)a->map.width, how, error));
    size_t in_hand = SIZE_MAX;
    for (int role = 0; role < ROLES; role++) {
        if (a->map.place[role] < 0)
            continue;
        const struct place place = a->places[a->map.place[role]];
        npy_header header;
        if (place.member != in_hand)
            FMMD_TRY(unpack_member(a, in_hand = place.member, true, error));
        FMMD_TRY(npy_read_header(contents(a), &header, error));
        out->rows = role == 0 ? header.rows : out->rows;
        if (header.rows != out->rows)
            return FMMD_FAIL(error, FMMD_INVALID, NULL, "%s has %zu rows, but x has %zu",
                             role_name(role), header.rows, out->rows);
        FMMD_TRY(npy_read_column(contents(a), &header, place.column, role, out, error));
    }
    return FMMD_OK;
}

static fmmd_status read_archive(archive *a, const reading *how, table *out, fmmd_error *error)
{
    const size_t members = (size_t)zip_get_num_entries(a->zip, 0);
    if (members > MOST_MEMBERS)
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "it is an archive of %zu files, and a .npz file may have %d", members,
                         MOST_MEMBERS);
    for (size_t i = 0; i < members; i++)
        if (name_of(a, i).size > 0)
            FMMD_TRY(list_member(a, i, how, out, error));
    if (!a->names.text[0])
        return FMMD_FAIL(error, FMMD_UNSUPPORTED, NULL,
                         "it is a workbook, or a zip archive without NumPy's arrays, which is not "
                         "supported; save the table as CSV or .npy, or unzip it");
    if (how->dataset && a->arrays != 1)
        return FMMD_FAIL(error, FMMD_INVALID, NULL, "it has no array %.100s, but %s", how->dataset,
                         a->names.text);
    if (a->arrays > 1)
        return read_named_arrays(a, how, out, error);
    FMMD_TRY(unpack_member(a, a->last, true, error));
    return read_npy(contents(a), how, out, error);
}

fmmd_status read_npz(fmmd_bytes file, const reading *how, table *out, fmmd_error *error)
{
    zip_source_t *source = zip_source_buffer_create(file.data, file.size, 0, NULL);
    if (!source)
        return FMMD_FAIL_MEMORY(error, "its list of arrays");
    archive a = {zip_open_from_source(source, ZIP_RDONLY, NULL), file.size,
                 .map = column_map_start()};
    if (!a.zip) {
        zip_source_free(source);
        return FMMD_FAIL(
            error, FMMD_MALFORMED, NULL,
            "it is a zip archive, as a .npz file or a workbook is, but is damaged or cut "
            "short");
    }
    const fmmd_status status = read_archive(&a, how, out, error);
    zip_discard(a.zip);
    fmmd_free(a.member.data);
    fmmd_free(a.places);
    return status;
}
