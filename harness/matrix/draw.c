/* A matrix for a terminal, and as JSON, Markdown and HTML. */
#include "harness/matrix/matrix.h"

#include <string.h>

#include "base/system/file.h"
#include "harness/page/page.h"
#include "harness/report/result_json.h"
#include "harness/report/terminal.h"

#define EACH_ROW(row, matrix) for (size_t row = 0; (row) < (matrix)->rows.count; (row)++)
#define EACH_COLUMN(column, matrix)                                                                \
    for (size_t column = 0; (column) < (matrix)->columns.count; (column)++)

static const char *version_of(const struct matrix *matrix, size_t column)
{
    EACH_ROW (row, matrix) {
        if (*matrix_cell(matrix, row, column)->version)
            return matrix_cell(matrix, row, column)->version;
    }
    return "unknown";
}

static const char *score_of(const struct matrix *matrix, size_t column)
{
    size_t passed = 0, taken = 0;
    EACH_ROW (row, matrix) {
        passed += matrix_cell(matrix, row, column)->mark == MARK_PASS;
        taken += matrix_cell(matrix, row, column)->mark != MARK_REFUSED;
    }
    return arena_printf(matrix->arena, "%zu of %zu", passed, taken);
}

void matrix_print(const struct matrix *matrix, FILE *stream)
{
    size_t width = matrix->columns.count + 1, height = matrix->rows.count + 2;
    const char **cells = arena_new(matrix->arena, width * height, sizeof *cells);
    cells[0] = "scenario";
    cells[(height - 1) * width] = "passed";
    EACH_COLUMN (column, matrix) {
        cells[column + 1] = matrix->columns.items[column].name;
        cells[(height - 1) * width + column + 1] = score_of(matrix, column);
        EACH_ROW (row, matrix) {
            cells[(row + 1) * width] = matrix->rows.items[row].name;
            cells[(row + 1) * width + column + 1] =
                cell_words(matrix_cell(matrix, row, column), matrix->arena);
        }
    }
    terminal_print_table(stream, cells, height, width, width);
    fputc('\n', stream);
    EACH_COLUMN (column, matrix)
        fprintf(stream, "  %-12s %s\n", matrix->columns.items[column].name,
                version_of(matrix, column));
}

static json_t *cell_to_json(const struct matrix *matrix, size_t row, size_t column)
{
    const struct cell *cell = matrix_cell(matrix, row, column);
    json_t *failed = json_array();
    for (const char *name = cell->checks; *name; name += strspn(name, ", ")) {
        json_array_append_new(failed, json_stringn(name, strcspn(name, ",")));
        name += strcspn(name, ",");
    }
    bool has_run = cell->mark != MARK_REFUSED && cell->mark != MARK_NOT_RUN;
    return json_pack("{ss so so ss*}", "outcome", mark_names[cell->mark], "failed", failed,
                     "detail", result_json_text(cell->detail), "directory",
                     has_run ? matrix_run_path(matrix, row, column) : NULL);
}

json_t *matrix_to_json(const struct matrix *matrix)
{
    json_t *protocols = json_object(), *scenarios = json_object();
    EACH_COLUMN (column, matrix)
        json_object_set_new(
            protocols, matrix->columns.items[column].name,
            json_pack("{so}", "version", result_json_text(version_of(matrix, column))));
    EACH_ROW (row, matrix) {
        json_t *cells = json_object();
        EACH_COLUMN (column, matrix)
            json_object_set_new(cells, matrix->columns.items[column].name,
                                cell_to_json(matrix, row, column));
        json_object_set_new(scenarios, matrix->rows.items[row].name, cells);
    }
    return json_pack("{si ss so so so}", "format", 1, "verdict",
                     verdict_name(matrix_verdict(matrix)), "directory",
                     result_json_text(matrix->directory), "protocols", protocols, "scenarios",
                     scenarios);
}

static void put_markdown_cell(struct buffer *to, const char *text, const char *emphasis)
{
    buffer_printf(to, " %s", emphasis);
    for (; *text; text++)
        buffer_printf(to, "%s%c", strchr("\\|*_<[`", *text) ? "\\" : "", *text);
    buffer_printf(to, "%s |", emphasis);
}

static void write_markdown(struct buffer *to, const struct matrix *matrix)
{
    buffer_append_text(to, "| Scenario |");
    ARRAY_EACH (column, &matrix->columns)
        put_markdown_cell(to, column->name, "");
    buffer_append_text(to, "\n|---|");
    EACH_COLUMN (column, matrix)
        buffer_append_text(to, "---|");
    EACH_ROW (row, matrix) {
        buffer_append_text(to, "\n|");
        put_markdown_cell(to, matrix->rows.items[row].name, "");
        EACH_COLUMN (column, matrix) {
            const struct cell *cell = matrix_cell(matrix, row, column);
            put_markdown_cell(to, cell_words(cell, matrix->arena),
                              cell->mark == MARK_FAIL ? "**" : "");
        }
    }
    buffer_append_text(to, "\n| Passed |");
    EACH_COLUMN (column, matrix)
        put_markdown_cell(to, score_of(matrix, column), "");
    buffer_append_text(to, "\n\n| Protocol | Version |\n|---|---|\n");
    EACH_COLUMN (column, matrix) {
        buffer_append_text(to, "|");
        put_markdown_cell(to, matrix->columns.items[column].name, "");
        put_markdown_cell(to, version_of(matrix, column), "");
        buffer_append_text(to, "\n");
    }
}

static void put_html_cell(struct buffer *to, const struct matrix *matrix, size_t row, size_t column)
{
    static const enum verdict looks[MARK_COUNT] = {
        [MARK_NOT_RUN] = VERDICT_SKIPPED, [MARK_PASS] = VERDICT_PASS,
        [MARK_FAIL] = VERDICT_FAIL,       [MARK_DOCUMENTED] = VERDICT_UNKNOWN,
        [MARK_SLOW] = VERDICT_UNKNOWN,    [MARK_UNDECIDED] = VERDICT_UNKNOWN,
        [MARK_REFUSED] = VERDICT_SKIPPED};
    const struct cell *cell = matrix_cell(matrix, row, column);
    bool has_run = looks[cell->mark] != VERDICT_SKIPPED;
    html_printf(to, "<td>");
    if (has_run)
        html_printf(to, "<a href=\"%s/report.html\">", matrix_run_path(matrix, row, column));
    html_printf(to, "<span class=\"badge %s\">%s</span>", verdict_name(looks[cell->mark]),
                mark_names[cell->mark]);
    if (has_run)
        html_printf(to, "</a>");
    html_printf(to, " %s", cell->checks);
}

static void put_html_details(struct buffer *to, const struct matrix *matrix)
{
    page_section(to, "details", "What was found");
    html_table_begin(to, "Protocol|Scenario|Found");
    EACH_COLUMN (column, matrix) {
        EACH_ROW (row, matrix) {
            const struct cell *cell = matrix_cell(matrix, row, column);
            if (*cell->detail)
                html_printf(to, "<tr><th>%s<th>%s<td>%s\n", matrix->columns.items[column].name,
                            matrix->rows.items[row].name, cell->detail);
        }
    }
    html_table_end(to);
}

static void write_html(struct buffer *to, const struct matrix *matrix)
{
    page_begin(to, "Matrix");
    html_printf(to, "<h1>%zu scenarios on %zu protocols</h1>\n", matrix->rows.count,
                matrix->columns.count);
    page_section(to, "protocols", "Protocols");
    html_table_begin(to, "Protocol|Passed|Version");
    struct buffer headings = {.allocator = &matrix->arena->allocator};
    buffer_append_text(&headings, "Scenario");
    EACH_COLUMN (column, matrix) {
        html_printf(to, "<tr><th>%s<td>%s<td>%s\n", matrix->columns.items[column].name,
                    score_of(matrix, column), version_of(matrix, column));
        buffer_printf(&headings, "|%s", matrix->columns.items[column].directory);
    }
    html_table_end(to);
    page_section(to, "matrix", "Results");
    html_table_begin(to, buffer_text(&headings));
    EACH_ROW (row, matrix) {
        html_printf(to, "<tr><th title=\"%s\">%s", matrix->rows.items[row].description,
                    matrix->rows.items[row].name);
        EACH_COLUMN (column, matrix)
            put_html_cell(to, matrix, row, column);
        html_printf(to, "\n");
    }
    html_table_end(to);
    put_html_details(to, matrix);
    page_end(to);
}

static void write_json(struct buffer *to, const struct matrix *matrix)
{
    json_t *document = matrix_to_json(matrix);
    result_format_json(to, document);
    json_decref(document);
}

bool matrix_save(const struct matrix *matrix, struct error *error)
{
    static const struct {
        const char *name;
        void (*write)(struct buffer *to, const struct matrix *matrix);
    } files[] = {
        {"matrix.json", write_json}, {"matrix.md", write_markdown}, {"matrix.html", write_html}};
    bool ok = file_make_directories(matrix->directory, error);
    for (size_t i = 0; ok && i < COUNT_OF(files); i++) {
        struct buffer text = {.allocator = &matrix->arena->allocator};
        files[i].write(&text, matrix);
        ok = file_write_atomically(path_join(matrix->arena, matrix->directory, files[i].name),
                                   buffer_bytes(&text), 0644, error);
    }
    return ok;
}
