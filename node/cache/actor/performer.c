#include "node/cache/actor/performer.h"

#include "node/cache/actor/script.h"
#include "proto/message.h"

enum {
    STEPS_IN_A_SLICE = 4096
};

/* Only a loop leads back, so every program ends. */
static bool is_valid(const Cache__Feed *feed, size_t position)
{
    const Cache__Instruction *instruction = feed->program[position];
    switch (instruction->kind) {
    case CACHE__INSTRUCTION__KIND__REQUEST:
        return instruction->number < feed->script->operations.len;
    case CACHE__INSTRUCTION__KIND__JUMP:
    case CACHE__INSTRUCTION__KIND__BRANCH:
        return instruction->target > position && instruction->target <= feed->n_program;
    case CACHE__INSTRUCTION__KIND__LOOP:
        return true;
    case CACHE__INSTRUCTION__KIND__AGAIN:
        return instruction->target < position &&
               feed->program[instruction->target]->kind == CACHE__INSTRUCTION__KIND__LOOP;
    default:
        return false;
    }
}

bool performer_init(struct performer *performer, const Cache__Feed *feed, struct arena *arena)
{
    *performer = (struct performer){
        .feed = feed,
        .requests = arena_new(arena, feed->script->operations.len, sizeof(struct binding)),
        .rounds_left = arena_new(arena, feed->n_program, sizeof(uint32_t))};
    if (feed->script->value_bytes)
        return false;
    struct script_reader reader = {.script = feed->script};
    for (size_t i = 0; i < feed->script->operations.len; i++)
        script_next(&reader, &performer->requests[i]);
    for (size_t i = 0; i < feed->n_program; i++) {
        if (!is_valid(feed, i))
            return false;
    }
    return true;
}

static bool matches(const struct performer *performer, const Cache__Instruction *condition)
{
    return performer->has_succeeded == (bool)condition->wants_success &&
           (!condition->wants_output ||
            performer->last_output == cache_value_identity(message_bytes(condition->output)));
}

static void follow(struct performer *performer, const Cache__Instruction *instruction)
{
    switch (instruction->kind) {
    case CACHE__INSTRUCTION__KIND__LOOP:
        performer->rounds_left[performer->position - 1] = instruction->number;
        break;
    case CACHE__INSTRUCTION__KIND__AGAIN:
        if (performer->rounds_left[instruction->target] > 1) {
            performer->rounds_left[instruction->target]--;
            performer->position = instruction->target + 1;
        }
        break;
    default:
        if (instruction->kind == CACHE__INSTRUCTION__KIND__JUMP ||
            matches(performer, instruction) == (bool)instruction->if_matches)
            performer->position = instruction->target;
    }
}

enum performer_move performer_next(struct performer *performer, size_t *number)
{
    for (size_t step = 0; step < STEPS_IN_A_SLICE; step++) {
        if (performer->position == performer->feed->n_program)
            return PERFORMER_ENDS;
        const Cache__Instruction *instruction = performer->feed->program[performer->position++];
        if (instruction->kind == CACHE__INSTRUCTION__KIND__REQUEST) {
            *number = instruction->number;
            return PERFORMER_REQUESTS;
        }
        follow(performer, instruction);
    }
    return PERFORMER_RESTS;
}
