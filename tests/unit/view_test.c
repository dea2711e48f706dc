/* The tree that is derived from records: its rules, and that it depends on nothing but them. */
#include "tests/support/test.h"

#include <string.h>

#include "base/random.h"
#include "node/folder/view.h"
#include "node/store/memory_store.h"

struct node {
    struct memory_database *database;
    struct chunks chunks;
    struct catalog catalog;
};

static void open_node(struct node *node)
{
    node->database = memory_database_new(NULL);
    chunks_open(&node->chunks, memory_store_open(node->database), NULL);
    catalog_init(&node->catalog, &node->chunks, 0);
}

static void close_node(struct node *node)
{
    catalog_free(&node->catalog);
    chunks_close(&node->chunks);
    node->chunks.store->close(node->chunks.store);
    memory_database_free(node->database);
}

/* A record in short. Parent 0 is the root; `time` is its place's clock and its mtime. */
struct spec {
    uint64_t id, parent;
    const char *name;
    enum file_type type;
    bool is_deleted;
    uint64_t time;
};

static struct dot id_of(uint64_t number)
{
    return (struct dot){number ? 1 : 0, number};
}

static void put(struct node *node, struct spec spec)
{
    struct record record = {.id = id_of(spec.id), .type = (uint8_t)spec.type};
    record_set_place(NULL, &record, id_of(spec.parent), spec.name, (struct stamp){spec.time, 1});
    record_add_version(NULL, &record,
                       &(struct version){.dot = {2, 1},
                                         .time_ns = (int64_t)spec.time,
                                         .kind = spec.is_deleted ? VERSION_MARK : VERSION_WRITE});
    catalog_put(&node->catalog, &record);
}

/* For each id in turn: its path, with the leader's id if that is another, or "-". */
static char *describe(struct node *node, struct buffer *text)
{
    view_settle(&node->catalog);
    text->size = 0;
    for (uint64_t id = 1; id <= node->catalog.by_id.count; id++) {
        struct item *item = catalog_find(&node->catalog, id_of(id));
        buffer_append_text(text, id > 1 ? " " : "");
        if (!view_is_present(item)) {
            buffer_append_text(text, "-");
            continue;
        }
        view_path(item, text);
        assert_true(item->home == &node->catalog.root || view_is_shown(item->home));
        assert_ptr_equal(view_lookup(&node->catalog, item->home, item->record.name), item->leader);
        if (item->leader != item)
            buffer_printf(text, "=%d", (int)item->leader->record.id.number);
    }
    return buffer_text(text);
}

static void assert_view(const struct spec *specs, size_t count, const char *expected)
{
    struct node node;
    open_node(&node);
    for (size_t i = 0; i < count; i++)
        put(&node, specs[i]);
    struct buffer text = {0};
    assert_string_equal(describe(&node, &text), expected);
    buffer_free(&text);
    close_node(&node);
}

static void grounds_the_oldest_move_of_a_cycle(void **state)
{
    const struct spec specs[] = {
        {1, 2, "a", FILE_DIRECTORY, false, 7},
        {2, 3, "b", FILE_DIRECTORY, false, 5},
        {3, 1, "c", FILE_DIRECTORY, false, 6},
        {4, 3, "f", FILE_REGULAR, false, 1},
    };
    assert_view(specs, COUNT_OF(specs), "b/a b b/a/c b/a/c/f");
}

static void revives_only_the_parents_of_what_lives(void **state)
{
    const struct spec specs[] = {
        {1, 0, "d", FILE_DIRECTORY, true, 1},
        {2, 1, "e", FILE_DIRECTORY, true, 1},
        {3, 2, "new", FILE_REGULAR, false, 1},
        {4, 1, "other", FILE_DIRECTORY, true, 1},
    };
    assert_view(specs, COUNT_OF(specs), "d d/e d/e/new -");
}

static void merges_directories_at_every_level(void **state)
{
    const struct spec specs[] = {
        {1, 0, "d", FILE_DIRECTORY, false, 1}, {2, 0, "d", FILE_DIRECTORY, false, 2},
        {3, 2, "e", FILE_DIRECTORY, false, 1}, {4, 1, "e", FILE_DIRECTORY, false, 1},
        {5, 3, "f", FILE_REGULAR, false, 1},   {6, 4, "f", FILE_REGULAR, false, 2},
        {7, 0, "d", FILE_REGULAR, false, 9},
    };
    assert_view(specs, COUNT_OF(specs), "d d=1 d/e d/e=3 d/e/f=6 d/e/f d=1");
}

enum {
    DIRECTORIES = 7,
    ITEMS = 11
};

static struct spec random_spec(struct random *random, uint64_t id)
{
    static const char *const names[] = {"a", "b"};
    return (struct spec){id,
                         random_chance(random, 0.3) ? 0 : 1 + random_below(random, DIRECTORIES),
                         names[random_below(random, COUNT_OF(names))],
                         id <= DIRECTORIES ? FILE_DIRECTORY : FILE_REGULAR,
                         random_chance(random, 0.3),
                         random_below(random, 6)};
}

static void keeps_up_with_changes_as_if_built_afresh(void **state)
{
    struct buffer kept_text = {0}, fresh_text = {0};
    for (uint64_t seed = 0; seed < 500; seed++) {
        struct random random = random_seeded(seed, 0);
        struct spec specs[ITEMS];
        struct node kept;
        open_node(&kept);
        for (uint64_t i = 0; i < ITEMS; i++)
            put(&kept, specs[i] = random_spec(&random, i + 1));
        for (int step = 0; step < 40; step++) {
            do {
                uint64_t i = random_below(&random, ITEMS);
                put(&kept, specs[i] = random_spec(&random, i + 1));
            } while (random_chance(&random, 0.3));
            struct node fresh;
            open_node(&fresh);
            for (size_t i = ITEMS; i-- > 0;)
                put(&fresh, specs[i]);
            assert_string_equal(describe(&kept, &kept_text), describe(&fresh, &fresh_text));
            close_node(&fresh);
        }
        close_node(&kept);
    }
    buffer_free(&kept_text);
    buffer_free(&fresh_text);
}

static void renames_a_directory_without_touching_its_children(void **state)
{
    struct node node;
    open_node(&node);
    put(&node, (struct spec){1, 0, "old", FILE_DIRECTORY, false, 1});
    put(&node, (struct spec){2, 1, "f", FILE_REGULAR, false, 1});
    view_settle(&node.catalog);
    LIST_EACH (item, &node.catalog.changed, struct item, changed_link)
        list_remove(&item->changed_link);
    put(&node, (struct spec){1, 0, "new", FILE_DIRECTORY, false, 2});
    struct buffer text = {0};
    assert_string_equal(describe(&node, &text), "new new/f");
    assert_int_equal(list_count(&node.catalog.changed), 1);
    buffer_free(&text);
    close_node(&node);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(grounds_the_oldest_move_of_a_cycle),
        cmocka_unit_test(revives_only_the_parents_of_what_lives),
        cmocka_unit_test(merges_directories_at_every_level),
        cmocka_unit_test(keeps_up_with_changes_as_if_built_afresh),
        cmocka_unit_test(renames_a_directory_without_touching_its_children),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
