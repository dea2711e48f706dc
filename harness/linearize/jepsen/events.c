#include "harness/linearize/jepsen/events.h"

#include <ctype.h>
#include <string.h>

#define LINE_FORM "PROCESS :TYPE :FUNCTION VALUE, as in: 0 :invoke :write 3"

/* The names under which Jepsen has logged operations. */
static const char *const loggers[] = {"jepsen.util", "jepsen.print"};

struct event_source {
    struct edn_reader *reader;
    jepsen_listener *listener;
    void *context;
};

/* Maps */

static bool read_map(const struct event_source *source, struct error *error)
{
    struct edn_reader *reader = source->reader;
    const struct edn *map = edn_read(reader, error);
    if (!map)
        return false;
    if (map->kind != EDN_MAP)
        return edn_refuse(reader, map->start, error, "an event is a map, and '%s' is not",
                          edn_quote(reader, map));
    const struct edn *problem = edn_get(map, ":error");
    struct jepsen_event event = {
        edn_get(map, ":process"),
        edn_get(map, ":type"),
        edn_get(map, ":f"),
        edn_get(map, ":value"),
        (problem && !edn_is(problem, "nil")) || edn_get(map, ":exception"),
    };
    if (edn_is(event.process, ":nemesis"))
        return true;
    if (!event.process || !event.type || !event.function)
        return edn_refuse(reader, map->start, error,
                          "a Jepsen event has :process, :type and :f, and this map lacks %s",
                          !event.process ? ":process"
                          : !event.type  ? ":type"
                                         : ":f");
    return source->listener(source->context, &event, error);
}

/* They may stand alone, or in one vector or list. */
static bool read_maps(const struct event_source *source, struct error *error)
{
    struct edn_reader *reader = source->reader;
    const char *opener = strchr("[(", *reader->at) ? reader->at++ : NULL;
    while (edn_has_more(reader)) {
        if (opener && *reader->at == (*opener == '[' ? ']' : ')')) {
            reader->at++;
            return !edn_has_more(reader) ||
                   edn_refuse(reader, reader->at, error, "this comes after the history's end");
        }
        if (!read_map(source, error))
            return false;
        arena_clear(reader->arena);
    }
    return !opener || edn_refuse(reader, opener, error, "this '%c' is never closed", *opener);
}

static bool starts_with_map(struct edn_reader reader)
{
    reader.at += *reader.at == '[' || *reader.at == '(';
    return edn_has_more(&reader) &&
           (*reader.at == '{' || (*reader.at == '#' && isalpha((unsigned char)reader.at[1])));
}

/* Such as another file of a run's directory. */
static bool is_json(const char *text)
{
    size_t size = strspn(text, "[{ \t\n");
    return text[size] == '"' && memchr(text, '{', size);
}

/* Lines */

static bool read_field(struct edn_reader *line, const struct edn **field, struct error *error)
{
    if (!edn_has_more(line))
        return edn_refuse(line, line->at, error,
                          "the line ends early; a Jepsen event is " LINE_FORM);
    *field = edn_read(line, error);
    return *field;
}

static bool read_line(const struct event_source *source, struct edn_reader *line,
                      struct error *error)
{
    struct jepsen_event event = {0};
    if (!isdigit((unsigned char)*line->at) && *line->at != ':')
        return edn_refuse(line, line->at, error, "a Jepsen event is " LINE_FORM);
    if (!read_field(line, &event.process, error))
        return false;
    if (edn_is(event.process, ":nemesis"))
        return true;
    if (!read_field(line, &event.type, error) || !read_field(line, &event.function, error) ||
        (!edn_is(event.type, ":info") && !read_field(line, &event.value, error)))
        return false;
    event.has_error = edn_has_more(line);
    if (event.has_error && edn_is(event.type, ":invoke"))
        return edn_refuse(line, line->at, error, "nothing may follow the value of an :invoke");
    return source->listener(source->context, &event, error);
}

/* Moves past a log line's heading. False if the line is some other message. */
static bool find_event(struct edn_reader *line)
{
    for (size_t i = 0; i < COUNT_OF(loggers); i++) {
        const char *logger =
            memmem(line->at, (size_t)(line->end - line->at), loggers[i], strlen(loggers[i]));
        if (!logger)
            continue;
        const char *word = logger + strlen(loggers[i]);
        word += *word == ':';
        size_t gap = strspn(word, " \t-");
        line->at = word + gap;
        const char *second = line->at + strcspn(line->at, " \t\n");
        return gap && (isdigit((unsigned char)*line->at) || *line->at == ':' ||
                       second[strspn(second, " \t")] == ':');
    }
    return false;
}

static bool is_log(const char *text)
{
    for (size_t i = 0; i < COUNT_OF(loggers); i++) {
        if (strstr(text, loggers[i]))
            return true;
    }
    return false;
}

/* A line of history.txt can mention a logger too, in an error. */
static bool starts_with_event(const char *text)
{
    text += *text == ':' ? strcspn(text, " \t\n") : strspn(text, "0123456789");
    return strspn(text, " \t") && text[strspn(text, " \t")] == ':';
}

static bool read_lines(const struct event_source *source, struct error *error)
{
    struct edn_reader line = *source->reader;
    bool has_headings = !starts_with_event(line.at) && is_log(line.at);
    for (; line.at < source->reader->end; line.at = line.end + (*line.end != '\0')) {
        line.end = strchrnul(line.at, '\n');
        if ((has_headings ? find_event(&line) : edn_has_more(&line)) &&
            !read_line(source, &line, error))
            return false;
        arena_clear(line.arena);
    }
    return true;
}

bool jepsen_each_event(struct edn_reader *reader, jepsen_listener *listener, void *context,
                       struct error *error)
{
    struct event_source source = {reader, listener, context};
    if (!edn_has_more(reader))
        return true;
    if (is_json(reader->at))
        return edn_refuse(reader, reader->at, error,
                          "this is JSON; give a Jepsen history, or a run's directory");
    return starts_with_map(*reader) ? read_maps(&source, error) : read_lines(&source, error);
}
