#include "harness/cluster/docker/compose.h"

#include <string.h>
#include <strings.h>

#include "base/array.h"
#include "base/yaml/write.h"
#include "harness/agent/loan.h"
#include "harness/cluster/docker/container.h"
#include "harness/cluster/remote/keys.h"

#define IMAGE "${REPLIBED_IMAGE:-" CONTAINER_IMAGE "}"

struct page {
    struct buffer *to;
    const struct topology *topology;
    bool for_swarm;
    struct arena *arena;
};

/* A node's service has the node's name, so any other gives way. */
static const char *free_name(const struct page *page, const char *wanted)
{
    for (size_t node = 0; node < page->topology->node_count; node++) {
        if (strcasecmp(page->topology->names[node], wanted) == 0)
            return free_name(page, arena_printf(page->arena, "%s-1", wanted));
    }
    return wanted;
}

/* A folded block, which reads back as one line of text. */
static void put_topology(const struct page *page)
{
    const struct yaml *map = topology_to_yaml(page->topology, page->arena);
    buffer_append_text(page->to, "x-topology: &topology >-\n  {\n");
    ARRAY_EACH (item, map) {
        const struct yaml *value = item->value;
        bool has_rows = value->kind == YAML_MAP && strcmp(item->key->text, "nodes") == 0;
        buffer_printf(page->to, "  %s: ", item->key->text);
        struct yaml *alone = yaml_new(page->arena, YAML_LIST);
        for (size_t i = 0; i < (has_rows ? value->count : 1); i++) {
            if (has_rows)
                buffer_printf(page->to, "%s\n    %s: ", i ? "," : "{", value->items[i].key->text);
            /* In a list, a map keeps its braces. */
            struct buffer line = {.allocator = &page->arena->allocator};
            alone->count = 0;
            yaml_append(page->arena, alone, has_rows ? value->items[i].value : item->value);
            yaml_write_line(&line, alone);
            buffer_append(page->to, line.data + 1, line.size - 2);
        }
        buffer_append_text(page->to, has_rows ? "},\n" : ",\n");
    }
    buffer_append_text(page->to, "  }\n");
}

static void put_head(const struct page *page)
{
    buffer_append_text(
        page->to, page->for_swarm
                      ? "# Made by `replibed compose --swarm`. Its secrets are the files that\n"
                        "# `replibed keys` makes in keys/, beside this one.\n"
                        "version: \"3.8\"\n\n"
                      : "# Made by `replibed compose`. docs/docker.md says how to use it.\n\n");
    put_topology(page);
    buffer_append_text(page->to, "\nx-program: &program\n"
                                 "  image: " IMAGE "\n"
                                 "  read_only: true\n"
                                 "  cap_drop: [ALL]\n");
    if (!page->for_swarm)
        buffer_printf(page->to,
                      "  security_opt: [\"no-new-privileges:true\"]\n"
                      "  pull_policy: never\n"
                      "  depends_on: {%s: {condition: service_completed_successfully}}\n",
                      free_name(page, "keys"));
    buffer_append_text(page->to, "\nx-node: &node\n"
                                 "  <<: *program\n"
                                 "  stop_grace_period: 30s\n"
                                 "  healthcheck:\n"
                                 "    test: test -d /data/" LOAN_DIRECTORY
                                 " || replibed-node --config /data/node.yaml --check\n"
                                 "    interval: 3s\n"
                                 "    timeout: 15s\n"
                                 "    retries: 5\n"
                                 "    start_period: 30s\n");
    if (!page->for_swarm)
        buffer_append_text(page->to, "  restart: on-failure\n");
    buffer_append_text(page->to, "\nservices:\n");
}

/* The name of a volume or a secret. `node` is NULL for the harness. Node names have no dots. */
static const char *label(const struct page *page, const char *node, const char *what)
{
    return node ? arena_printf(page->arena, "node.%s.%s", node, what)
                : arena_printf(page->arena, "harness.%s", what);
}

struct secret {
    const char *name, *path; /* the path is below the keys' directory */
};

static void list_secrets(const struct page *page, const char *node, struct secret secrets[3])
{
    struct identity_files files = keys_files("", node, page->arena);
    secrets[0] = (struct secret){"authority", files.authority};
    secrets[1] = (struct secret){label(page, node, "certificate"), files.certificate};
    secrets[2] = (struct secret){label(page, node, "key"), files.key};
}

/* Each service gets its own key, and no other. */
static void put_mounts(const struct page *page, const char *node, const char *what,
                       const char *target)
{
    buffer_printf(page->to, "    volumes:\n      - %s:%s\n", label(page, node, what), target);
    if (!page->for_swarm) {
        buffer_printf(page->to, "      - %s:%s:ro\n", label(page, node, "keys"),
                      keys_directory("/keys", node, page->arena));
        return;
    }
    struct secret secrets[3];
    list_secrets(page, node, secrets);
    buffer_append_text(page->to, "    secrets:\n");
    for (size_t i = 0; i < COUNT_OF(secrets); i++)
        buffer_printf(page->to,
                      "      - {source: %s, target: /keys%s, uid: \"" CONTAINER_USER
                      "\", mode: 0400}\n",
                      secrets[i].name, secrets[i].path);
}

static void put_node(const struct page *page, const char *name)
{
    buffer_printf(page->to,
                  "  \"%s\":\n"
                  "    <<: *node\n"
                  "    command: [agent, \"%s\", *topology, --testbed, --dir=/data, --keys=/keys,\n"
                  "              \"--listen=0.0.0.0:" CONTAINER_PORT "\"]\n"
                  "    networks: {default: {aliases: [%s" CONTAINER_DOMAIN "]}}\n",
                  name, name, name);
    put_mounts(page, name, "data", "/data");
    if (page->for_swarm)
        buffer_printf(page->to,
                      "    deploy:\n"
                      "      endpoint_mode: dnsrr\n" /* straight to the task, through no balancer */
                      "      placement: {constraints: [node.labels.replibed.%s == true]}\n",
                      name);
    buffer_append_text(page->to, "\n");
}

static void put_keys_job(const struct page *page)
{
    buffer_printf(
        page->to,
        "  # Makes the keys that are missing, and exits. It is root only to hand them over.\n"
        "  %s:\n"
        "    image: " IMAGE "\n"
        "    build:\n"
        "      context: .\n"
        "      dockerfile: docker/Dockerfile\n"
        "      args: {BASE: \"${REPLIBED_BASE:-debian:12-slim}\"}\n"
        "    pull_policy: never\n"
        "    command: [keys, *topology, --out=/keys, --owner=" CONTAINER_USER "]\n"
        "    user: \"0\"\n"
        "    read_only: true\n"
        "    cap_drop: [ALL]\n"
        "    cap_add: [CHOWN]\n"
        "    network_mode: none\n"
        "    volumes:\n"
        "      - authority:/keys/authority\n",
        free_name(page, "keys"));
    for (size_t i = 0; i <= page->topology->node_count; i++) {
        const char *node = i ? page->topology->names[i - 1] : NULL;
        buffer_printf(page->to, "      - %s:%s\n", label(page, node, "keys"),
                      keys_directory("/keys", node, page->arena));
    }
    buffer_append_text(page->to, "\n");
}

static void put_environment(const struct page *page)
{
    buffer_append_text(page->to, "    environment:\n"
                                 "      REPLIBED_KEYS: /keys\n"
                                 "      REPLIBED_AGENTS: ");
    for (size_t node = 0; node < page->topology->node_count; node++)
        buffer_printf(page->to, "%s%s", node ? "," : "", page->topology->settings[node].address);
    buffer_append_text(page->to, "\n");
}

/* A swarm would publish it on every interface of every host, so a stack has none. */
static void put_monitor(const struct page *page)
{
    const char *name = free_name(page, "monitor");
    buffer_printf(page->to,
                  "  # The live page and /metrics, for this machine only.\n"
                  "  %s:\n"
                  "    <<: *program\n"
                  "    command: [monitor, *topology, \"--page=0.0.0.0:" CONTAINER_PAGE_PORT
                  "\", --page-host=%s]\n"
                  "    ports: [\"127.0.0.1:${REPLIBED_PAGE_PORT:-" CONTAINER_PAGE_PORT
                  "}:" CONTAINER_PAGE_PORT "\"]\n"
                  "    restart: on-failure\n",
                  name, name);
    put_environment(page);
    buffer_printf(page->to, "    volumes:\n      - %s:%s:ro\n\n", label(page, NULL, "keys"),
                  keys_directory("/keys", NULL, page->arena));
}

/* A swarm cannot run a service on demand, so there it waits for `docker exec`. */
static void put_harness(const struct page *page)
{
    buffer_printf(page->to,
                  "  # Runs scenarios on the nodes' containers.\n  %s:\n    <<: *program\n",
                  free_name(page, "harness"));
    buffer_append_text(page->to,
                       page->for_swarm
                           ? "    entrypoint: [sleep, infinity]\n    init: true\n"
                             "    deploy: {placement: {constraints: [node.role == manager]}}\n"
                           : "    profiles: [tools]\n");
    put_environment(page);
    put_mounts(page, NULL, "runs", "/replibed/runs");
}

static void put_declarations(const struct page *page)
{
    size_t count = page->topology->node_count;
    buffer_printf(page->to, "\nvolumes:\n%s", page->for_swarm ? "" : "  authority:\n");
    for (size_t i = 0; i <= count; i++) {
        const char *node = i ? page->topology->names[i - 1] : NULL;
        buffer_printf(page->to, "  %s:\n", label(page, node, node ? "data" : "runs"));
        if (!page->for_swarm)
            buffer_printf(page->to, "  %s:\n", label(page, node, "keys"));
    }
    if (!page->for_swarm)
        return;
    buffer_append_text(page->to, "\nsecrets:\n");
    for (size_t i = 0; i <= count; i++) {
        struct secret secrets[3];
        list_secrets(page, i ? page->topology->names[i - 1] : NULL, secrets);
        for (size_t k = i > 0; k < COUNT_OF(secrets); k++) /* all share the authority's */
            buffer_printf(page->to, "  %s: {file: " KEYS_DEFAULT_DIRECTORY "%s}\n", secrets[k].name,
                          secrets[k].path);
    }
}

bool compose_write(struct buffer *to, const struct topology *topology, bool for_swarm,
                   struct arena *arena, struct error *error)
{
    struct topology placed;
    if (!container_topology(&placed, topology, "compose", arena, error))
        return false;
    const struct page page = {to, &placed, for_swarm, arena};
    put_head(&page);
    if (!for_swarm)
        put_keys_job(&page);
    for (size_t node = 0; node < placed.node_count; node++)
        put_node(&page, placed.names[node]);
    if (!for_swarm)
        put_monitor(&page);
    put_harness(&page);
    put_declarations(&page);
    return true;
}
