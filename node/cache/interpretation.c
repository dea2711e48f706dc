#include "node/cache/interpretation.h"

static void swap(struct buffer *one, struct buffer *other)
{
    struct buffer kept = *one;
    *one = *other;
    *other = kept;
}

void interpretation_integrate(struct buffer *state, enum cache_role role, struct bytes key,
                              struct bytes effect, struct buffer *scratch)
{
    state_about(&scratch[0], effect, key);
    state_project(&scratch[1], buffer_bytes(&scratch[0]), buffer_bytes(state));
    state_keep_sets(state, buffer_bytes(&scratch[1]), role == ROLE_STORAGE ? IN_CONTENT : IN_ANY);
}

void interpretation_global_view(struct buffer *to, struct bytes key, const struct layer *layers,
                                size_t count)
{
    struct buffer next = {.allocator = to->allocator}, unstock = {.allocator = to->allocator};
    state_add_mapping(&unstock, IN_MINUS, key, (struct bytes){0});
    to->size = 0;
    for (size_t i = count; i-- > 0;) {
        /* Storage is stocked behind the caches' backs, so a pending change cannot have removed the
         * empty value that it hides. */
        if (layers[i].is_pending) {
            state_project(&next, buffer_bytes(&unstock), buffer_bytes(to));
            swap(to, &next);
        }
        state_project(&next, layers[i].state, buffer_bytes(to));
        state_keep_sets(to, buffer_bytes(&next), IN_CONTENT);
    }
    buffer_free(&next);
    buffer_free(&unstock);
}
