#include "base/record.h"

#include "base/memory.h"

#include <stdio.h>
#include <string.h>

size_t fmmd_element_size(fmmd_element element)
{
    return element == FMMD_FLOAT64 ? 8 : element == FMMD_TEXT ? 1 : 4;
}

static bool append(fmmd_record *record, const char *name, fmmd_entry entry)
{
    if (!fmmd_reserve(&record->entries, record->count + 1, sizeof entry)) {
        record->failed = true;
        return false;
    }
    (void)snprintf(entry.name, sizeof entry.name, "%s", name);
    record->entries[record->count++] = entry;
    return true;
}

void fmmd_record_lend(fmmd_record *record, const char *name, fmmd_element element, size_t rows,
                      size_t columns, const void *data)
{
    append(record, name, (fmmd_entry){"", element, rows, columns, (void *)data, false});
}

void *fmmd_record_add(fmmd_record *record, const char *name, fmmd_element element, size_t rows,
                      size_t columns)
{
    size_t count;
    void *data = __builtin_mul_overflow(rows, columns, &count)
                     ? NULL
                     : fmmd_alloc(count, fmmd_element_size(element));
    if (data && append(record, name, (fmmd_entry){"", element, rows, columns, data, true}))
        return data;
    fmmd_free(data);
    record->failed = true;
    return NULL;
}

fmmd_entry *fmmd_record_find(const fmmd_record *record, const char *name, fmmd_element element)
{
    for (size_t i = 0; i < record->count; i++)
        if (record->entries[i].element == element && strcmp(record->entries[i].name, name) == 0)
            return &record->entries[i];
    return NULL;
}

void fmmd_record_copy(fmmd_record *record, const char *name, fmmd_element element, size_t count,
                      const void *data)
{
    void *copy = fmmd_record_add(record, name, element, 1, count);
    if (copy)
        memcpy(copy, data, count * fmmd_element_size(element));
}

const void *fmmd_record_row(const fmmd_record *record, const char *name, fmmd_element element,
                            size_t count)
{
    const fmmd_entry *entry = fmmd_record_find(record, name, element);
    return entry && entry->rows == 1 && entry->columns == count ? entry->data : NULL;
}

void *fmmd_entry_take(fmmd_entry *entry)
{
    if (entry->owned) {
        entry->owned = false;
        return entry->data;
    }
    size_t bytes = entry->rows * entry->columns * fmmd_element_size(entry->element);
    void *copy = fmmd_alloc(bytes, 1);
    if (copy && bytes > 0)
        memcpy(copy, entry->data, bytes);
    return copy;
}

void fmmd_record_clear(fmmd_record *record)
{
    for (size_t i = 0; i < record->count; i++)
        if (record->entries[i].owned)
            fmmd_free(record->entries[i].data);
    fmmd_free(record->entries);
    *record = (fmmd_record){0};
}
