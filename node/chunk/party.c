#include "node/chunk/party.h"

bool party_has_role(const struct party *party, uint32_t member, enum chunk_role role)
{
    return member < party->member_count &&
           party->config->member_options[member][CHUNK_ROLE] == role;
}

bool party_reaches(const struct party *party, uint32_t member)
{
    return member < party->member_count && party->peer_of[member] != SIZE_MAX;
}

const char *party_name(const struct party *party, uint32_t member)
{
    return member < party->member_count ? party->config->members[member] : "an unknown node";
}

void party_send(struct party *party, uint32_t to, const Chunk__Frame *frame)
{
    if (party_reaches(party, to))
        outbox_add(&party->outbox, party->peer_of[to], &frame->base);
}

void party_send_now(struct party *party, uint32_t to, const Chunk__Frame *frame)
{
    if (party_reaches(party, to))
        outbox_bypass(&party->outbox, party->peer_of[to], &frame->base);
}

bool party_is_due(struct party *party, int64_t time_ns)
{
    if (time_ns > party->now_ns)
        party->wake_ns = MIN(party->wake_ns, time_ns);
    return time_ns <= party->now_ns;
}

uint64_t party_new_id(struct party *party)
{
    return party->env->random(party->env) | 1;
}

void party_log(struct party *party, enum log_level level, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    party->env->log(party->env, level, arena_vprintf(&party->scratch, format, arguments));
    va_end(arguments);
}
