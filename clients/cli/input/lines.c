#include "lines.h"

#include "base/memory.h"

#include <string.h>
#include <strings.h>

cursor cursor_at(fmmd_bytes text)
{
    return (cursor){text.data, (const char *)text.data + text.size, 1};
}

fmmd_bytes bytes_of(const char *string)
{
    return (fmmd_bytes){string, strlen(string)};
}

fmmd_bytes text_after(fmmd_bytes text, size_t length)
{
    length = FMMD_MIN(length, text.size);
    return (fmmd_bytes){(const char *)text.data + length, text.size - length};
}

fmmd_bytes text_before(fmmd_bytes text, char mark)
{
    const char *found = memchr(text.data, mark, text.size);
    return found ? (fmmd_bytes){text.data, (size_t)(found - (const char *)text.data)} : text;
}

bool starts_with(fmmd_bytes text, const char *word)
{
    return text.size >= strlen(word) && memcmp(text.data, word, strlen(word)) == 0;
}

bool contains(fmmd_bytes text, const char *word)
{
    return text.size > 0 && memmem(text.data, text.size, word, strlen(word));
}

bool is_same_text(fmmd_bytes a, fmmd_bytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

bool is_one_of(fmmd_bytes text, const char *choices)
{
    for (size_t length; *choices; choices += length + (choices[length] == '|')) {
        length = strcspn(choices, "|");
        if (length == text.size && strncasecmp(choices, text.data, length) == 0)
            return true;
    }
    return false;
}

static bool is_blank(char c)
{
    return c == ' ' || c == '\t';
}

fmmd_bytes take_word(fmmd_bytes *text)
{
    const char *start = text->data, *end = start + text->size;
    while (start < end && is_blank(*start))
        start++;
    const char *after = start;
    while (after < end && !is_blank(*after))
        after++;
    *text = (fmmd_bytes){after, (size_t)(end - after)};
    return (fmmd_bytes){start, (size_t)(after - start)};
}

size_t count_words(fmmd_bytes text)
{
    size_t count = 0;
    while (take_word(&text).size > 0)
        count++;
    return count;
}

/* Also of no-break spaces, the byte-order marks that joined files keep, and DOS's end of file. */
fmmd_bytes trimmed(fmmd_bytes text)
{
    const char *start = text.data, *end = start + text.size;
    for (const char *before = NULL; before != start && start < end;) {
        const fmmd_bytes rest = {before = start, (size_t)(end - start)};
        if (is_blank(*start) || *start == '\xA0' || *start == '\x1A')
            start++;
        else if (*start & 0x80)
            start += starts_with(rest, "\xC2\xA0") ? 2 : starts_with(rest, "\xEF\xBB\xBF") ? 3 : 0;
    }
    while (end > start && (is_blank(end[-1]) || end[-1] == '\xA0' || end[-1] == '\x1A'))
        end -= end[-1] == '\xA0' && end - start > 1 && end[-2] == '\xC2' ? 2 : 1;
    return (fmmd_bytes){start, (size_t)(end - start)};
}

fmmd_bytes without_comment(fmmd_bytes line)
{
    return trimmed(text_before(line, '#'));
}

static bool is_line_end(const cursor *at)
{
    return at->next == at->end || *at->next == '\n' || *at->next == '\r';
}

/* A file that was converted twice has CR CR LF. */
static void pass_line_end(cursor *at)
{
    const char *after = at->next;
    while (after < at->end && *after == '\r' && after - at->next < 2)
        after++;
    at->next = after < at->end && *after == '\n' ? after + 1 : at->next + (at->next < at->end);
    at->line++;
}

fmmd_bytes take_line(cursor *at)
{
    const char *start = at->next;
    while (!is_line_end(at))
        at->next++;
    const fmmd_bytes line = {start, (size_t)(at->next - start)};
    pass_line_end(at);
    return line;
}

fmmd_bytes peek_line(cursor at)
{
    return trimmed(take_line(&at));
}

bool pass_blank_lines(cursor *at)
{
    for (cursor after = *at; at->next < at->end; *at = after)
        if (trimmed(take_line(&after)).size > 0)
            return true;
    return false;
}

static bool ends_cell(const cursor *at, char delimiter)
{
    return is_line_end(at) || *at->next == delimiter || (delimiter == BLANKS && *at->next == '\t');
}

static void pass_blanks(cursor *at, char delimiter)
{
    while (at->next < at->end && is_blank(*at->next) &&
           (*at->next != delimiter || delimiter == BLANKS))
        at->next++;
}

/* Moves past the closing quote, if there is one. Two together stand for one. */
static bool pass_quoted(cursor *at)
{
    for (at->next++; at->next < at->end;)
        if (is_line_end(at))
            pass_line_end(at);
        else if (*at->next++ == '"' && (at->next == at->end || *at->next != '"'))
            return true;
        else
            at->next += at->next[-1] == '"';
    return false;
}

static fmmd_bytes take_cell(cursor *at, char delimiter, row_cells *out)
{
    const char *start = at->next;
    if (start < at->end && *start == '"')
        out->is_open = !pass_quoted(at);
    while (!ends_cell(at, delimiter))
        at->next++;
    const fmmd_bytes cell = trimmed((fmmd_bytes){start, (size_t)(at->next - start)});
    const char *text = cell.data;
    const bool is_quoted =
        cell.size >= 2 && (*text == '"' || *text == '\'') && text[cell.size - 1] == *text;
    return is_quoted ? trimmed((fmmd_bytes){text + 1, cell.size - 2}) : cell;
}

void take_row(cursor *at, char delimiter, row_cells *out)
{
    *out = (row_cells){.cells = out->cells};
    for (size_t count = 0;; at->next++) {
        pass_blanks(at, delimiter);
        if (delimiter == BLANKS && at->next < at->end && *at->next == '#') {
            take_line(at);
            return;
        }
        const fmmd_bytes cell = take_cell(at, delimiter, out);
        if (count >= fmmd_block_size(out->cells) / sizeof cell)
            out->is_short |= !fmmd_reserve(&out->cells, count + 16, sizeof cell);
        if (!out->is_short)
            out->cells[count++] = cell;
        out->all = count;
        out->count = cell.size > 0 ? count : out->count;
        if (is_line_end(at))
            break;
    }
    pass_line_end(at);
}
