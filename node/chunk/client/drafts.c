#include "node/chunk/client/client.h"

/* The program that asked for a draft may have died. */
#define IDLE_NS (600 * SECOND)

struct client_draft *draft_new(struct chunk_client *client)
{
    struct client_draft *draft = NEW(client->party.allocator, struct client_draft);
    draft->id = party_new_id(&client->party);
    list_append(&client->drafts, &draft->link);
    return draft_use(client, draft->id);
}

struct client_draft *draft_use(struct chunk_client *client, uint64_t id)
{
    const struct party *party = &client->party;
    LIST_EACH (draft, &client->drafts, struct client_draft, link) {
        if (draft->id == id) {
            draft->expiry_ns = party->now_ns + IDLE_NS + party->options[CHUNK_TIMEOUT];
            return draft;
        }
    }
    return NULL;
}

void draft_forget(struct chunk_client *client, uint64_t id, bool tells_master)
{
    struct client_draft *draft = draft_use(client, id);
    if (!draft)
        return;
    list_remove(&draft->link);
    memory_free(client->party.allocator, draft);
    if (tells_master)
        drafts_announce(client);
}

void drafts_announce(struct chunk_client *client)
{
    struct party *party = &client->party;
    uint64_t *ids = arena_new(&party->scratch, list_count(&client->drafts), sizeof *ids);
    size_t count = 0;
    LIST_EACH (draft, &client->drafts, struct client_draft, link)
        ids[count++] = draft->id;
    party_send_now(party, party->master,
                   FRAME(HELLO, hello, MESSAGE(Hello, hello, .n_drafts = count, .drafts = ids)));
}

void drafts_expire(struct chunk_client *client)
{
    LIST_EACH (draft, &client->drafts, struct client_draft, link) {
        if (party_is_due(&client->party, draft->expiry_ns))
            draft_forget(client, draft->id, true);
    }
}

void drafts_free(struct chunk_client *client)
{
    LIST_EACH (draft, &client->drafts, struct client_draft, link)
        draft_forget(client, draft->id, false);
}
