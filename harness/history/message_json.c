#include "harness/history/message_json.h"

#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/text.h"
#include "proto/message.h"

static bool is_unsigned_32(ProtobufCType type)
{
    return type == PROTOBUF_C_TYPE_UINT32 || type == PROTOBUF_C_TYPE_FIXED32;
}

static json_t *write_bytes(struct bytes raw, bool is_text)
{
    struct buffer text = {0};
    text_escape(&text, raw);
    json_t *value = NULL;
    if (is_text || text.size <= 2 * raw.size) {
        value = json_string(buffer_text(&text));
    } else {
        char *digits = memory_new(NULL, 2 * raw.size + 1);
        text_hex(digits, raw);
        value = json_pack("{ss}", "hex", digits);
        memory_free(NULL, digits);
    }
    buffer_free(&text);
    return value;
}

static json_t *write_enum(const ProtobufCEnumDescriptor *type, int number)
{
    const ProtobufCEnumValue *known = protobuf_c_enum_descriptor_get_value(type, number);
    if (!known)
        return json_integer(number);
    char *word = memory_copy_text(NULL, known->name);
    for (char *letter = word; *letter; letter++)
        *letter = (char)tolower((unsigned char)*letter);
    json_t *value = json_string(word);
    memory_free(NULL, word);
    return value;
}

static json_t *write_real(double number)
{
    return isfinite(number) ? json_real(number) : json_sprintf("%f", number);
}

static json_t *write_value(struct jsonl *jsonl, const ProtobufCFieldDescriptor *field,
                           const void *from)
{
    json_t *object = NULL;
    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        object = json_object();
        if (*(void *const *)from)
            jsonl_message(jsonl, object, field->descriptor, *(void *const *)from);
        return object;
    case PROTOBUF_C_TYPE_STRING:
        return write_bytes(bytes_of_text(*(char *const *)from ? *(char *const *)from : ""), true);
    case PROTOBUF_C_TYPE_BYTES:
        return write_bytes(message_bytes(*(const ProtobufCBinaryData *)from), false);
    case PROTOBUF_C_TYPE_ENUM:
        return write_enum(field->descriptor, *(const int *)from);
    case PROTOBUF_C_TYPE_BOOL:
        return json_boolean(*(const protobuf_c_boolean *)from);
    case PROTOBUF_C_TYPE_FLOAT:
        return write_real(*(const float *)from);
    case PROTOBUF_C_TYPE_DOUBLE:
        return write_real(*(const double *)from);
    default:
        if (message_value_size(field->type) == sizeof(int64_t))
            return json_integer(*(const int64_t *)from);
        return json_integer(is_unsigned_32(field->type) ? (json_int_t) * (const uint32_t *)from
                                                        : *(const int32_t *)from);
    }
}

static bool is_left_out(const ProtobufCFieldDescriptor *field, const char *message)
{
    static const char zeros[sizeof(uint64_t)];
    const void *from = message + field->offset, *quantifier = message + field->quantifier_offset;
    if (field->label == PROTOBUF_C_LABEL_REPEATED)
        return *(const size_t *)quantifier == 0;
    if (field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)
        return *(const uint32_t *)quantifier != field->id;
    if (field->type == PROTOBUF_C_TYPE_STRING)
        return !*(char *const *)from || !**(char *const *)from;
    if (field->type == PROTOBUF_C_TYPE_BYTES)
        return ((const ProtobufCBinaryData *)from)->len == 0;
    return field->type != PROTOBUF_C_TYPE_ENUM &&
           memcmp(from, zeros, message_value_size(field->type)) == 0;
}

static json_t *write_field(struct jsonl *jsonl, const ProtobufCFieldDescriptor *field,
                           const char *message)
{
    const void *from = message + field->offset, *count = message + field->quantifier_offset;
    if (field->label != PROTOBUF_C_LABEL_REPEATED)
        return write_value(jsonl, field, from);
    json_t *array = json_array();
    const char *items = *(char *const *)from;
    for (size_t i = 0; i < *(const size_t *)count; i++)
        json_array_append_new(
            array, write_value(jsonl, field, items + i * message_value_size(field->type)));
    return array;
}

/* What it gives has a NUL after it. */
static bool read_bytes(struct jsonl *jsonl, const json_t *value, ProtobufCBinaryData *raw)
{
    const char *digits = json_string_value(json_object_get(value, "hex"));
    if (digits) {
        raw->len = strlen(digits) / 2;
        raw->data = arena_new(jsonl->arena, raw->len + 1, 1);
        return strlen(digits) % 2 == 0 && text_unhex(raw->data, raw->len, digits);
    }
    struct buffer text = {.allocator = &jsonl->arena->allocator};
    bool ok =
        json_is_string(value) && text_unescape(&text, bytes_of_text(json_string_value(value)));
    *raw = (ProtobufCBinaryData){text.size, (uint8_t *)buffer_text(&text)};
    return ok;
}

static bool read_integer(const json_t *value, ProtobufCType type, void *to)
{
    json_int_t number = json_integer_value(value);
    if (message_value_size(type) == sizeof(int64_t)) {
        *(int64_t *)to = number;
        return json_is_integer(value);
    }
    *(uint32_t *)to = (uint32_t)number;
    return json_is_integer(value) &&
           (is_unsigned_32(type) ? number == (uint32_t)number : number == (int32_t)number);
}

static bool read_enum(const json_t *value, const ProtobufCEnumDescriptor *type, int *number)
{
    for (unsigned i = 0; json_is_string(value) && i < type->n_values; i++) {
        *number = type->values[i].value;
        if (strcasecmp(type->values[i].name, json_string_value(value)) == 0)
            return true;
    }
    return read_integer(value, PROTOBUF_C_TYPE_INT32, number);
}

static bool read_real(const json_t *value, double *number)
{
    const char *word = json_string_value(value);
    *number = word ? strtod(word, NULL) : json_number_value(value);
    return word ? !isfinite(*number) : json_is_number(value);
}

static bool read_value(struct jsonl *jsonl, const ProtobufCFieldDescriptor *field, json_t *value,
                       void *to)
{
    ProtobufCBinaryData text = {0};
    double number = 0;
    bool ok = false;
    switch (field->type) {
    case PROTOBUF_C_TYPE_MESSAGE:
        *(const void **)to = jsonl_message(jsonl, value, field->descriptor, NULL);
        return json_is_object(value);
    case PROTOBUF_C_TYPE_STRING:
        ok = read_bytes(jsonl, value, &text);
        *(char **)to = (char *)text.data;
        return ok;
    case PROTOBUF_C_TYPE_BYTES:
        return read_bytes(jsonl, value, to);
    case PROTOBUF_C_TYPE_ENUM:
        return read_enum(value, field->descriptor, to);
    case PROTOBUF_C_TYPE_BOOL:
        *(protobuf_c_boolean *)to = json_is_true(value);
        return json_is_boolean(value);
    case PROTOBUF_C_TYPE_FLOAT:
        ok = read_real(value, &number);
        *(float *)to = (float)number;
        return ok;
    case PROTOBUF_C_TYPE_DOUBLE:
        return read_real(value, to);
    default:
        return read_integer(value, field->type, to);
    }
}

static bool read_field(struct jsonl *jsonl, const ProtobufCFieldDescriptor *field, json_t *value,
                       char *message)
{
    void *to = message + field->offset, *quantifier = message + field->quantifier_offset;
    if (field->flags & PROTOBUF_C_FIELD_FLAG_ONEOF)
        *(uint32_t *)quantifier = field->id;
    if (field->label != PROTOBUF_C_LABEL_REPEATED)
        return read_value(jsonl, field, value, to);
    size_t count = json_array_size(value), size = message_value_size(field->type);
    char *items = arena_new(jsonl->arena, count, size);
    *(void **)to = items;
    *(size_t *)quantifier = count;
    bool ok = json_is_array(value);
    for (size_t i = 0; i < count; i++)
        ok &= read_value(jsonl, field, json_array_get(value, i), items + i * size);
    return ok;
}

const void *jsonl_message(struct jsonl *jsonl, json_t *object,
                          const ProtobufCMessageDescriptor *type, const void *message)
{
    const ProtobufCFieldDescriptor *end = type->fields + type->n_fields;
    if (!jsonl->reading) {
        for (const ProtobufCFieldDescriptor *field = type->fields; field < end; field++) {
            if (!is_left_out(field, message))
                json_object_set_new_nocheck(object, field->name,
                                            write_field(jsonl, field, message));
        }
        return message;
    }
    void *fresh = arena_new(jsonl->arena, 1, type->sizeof_message);
    protobuf_c_message_init(type, fresh);
    for (const ProtobufCFieldDescriptor *field = type->fields; field < end; field++) {
        json_t *value = json_object_get(object, field->name);
        if (value && !read_field(jsonl, field, value, fresh))
            jsonl_fail(jsonl, "\"%s\" is not what a %s can have there", field->name,
                       type->short_name);
    }
    return fresh;
}
