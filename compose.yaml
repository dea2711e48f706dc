# Made by `replibed compose`. docs/docker.md says how to use it.

x-topology: &topology >-
  {
  protocol: folder,
  nodes: {
    a: {address: "a.internal:7000", agent: true},
    b: {address: "b.internal:7000", agent: true},
    c: {address: "c.internal:7000", agent: true},
    d: {address: "d.internal:7000", agent: true},
    e: {address: "e.internal:7000", agent: true}},
  shape: mesh,
  options: {tombstone_ttl: 30d, gc: safe, sync: auto, cycles: derived, rescan_interval: 1h},
  }

x-program: &program
  image: ${REPLIBED_IMAGE:-replibed}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  pull_policy: never
  depends_on: {keys: {condition: service_completed_successfully}}

x-node: &node
  <<: *program
  stop_grace_period: 30s
  healthcheck:
    test: test -d /data/.borrowed || replibed-node --config /data/node.yaml --check
    interval: 3s
    timeout: 15s
    retries: 5
    start_period: 30s
  restart: on-failure

services:
  # Makes the keys that are missing, and exits. It is root only to hand them over.
  keys:
    image: ${REPLIBED_IMAGE:-replibed}
    build:
      context: .
      dockerfile: docker/Dockerfile
      args: {BASE: "${REPLIBED_BASE:-debian:12-slim}"}
    pull_policy: never
    command: [keys, *topology, --out=/keys, --owner=1000]
    user: "0"
    read_only: true
    cap_drop: [ALL]
    cap_add: [CHOWN]
    network_mode: none
    volumes:
      - authority:/keys/authority
      - harness.keys:/keys/harness
      - node.a.keys:/keys/nodes/a
      - node.b.keys:/keys/nodes/b
      - node.c.keys:/keys/nodes/c
      - node.d.keys:/keys/nodes/d
      - node.e.keys:/keys/nodes/e

  "a":
    <<: *node
    command: [agent, "a", *topology, --testbed, --dir=/data, --keys=/keys,
              "--listen=0.0.0.0:7000"]
    networks: {default: {aliases: [a.internal]}}
    volumes:
      - node.a.data:/data
      - node.a.keys:/keys/nodes/a:ro

  "b":
    <<: *node
    command: [agent, "b", *topology, --testbed, --dir=/data, --keys=/keys,
              "--listen=0.0.0.0:7000"]
    networks: {default: {aliases: [b.internal]}}
    volumes:
      - node.b.data:/data
      - node.b.keys:/keys/nodes/b:ro

  "c":
    <<: *node
    command: [agent, "c", *topology, --testbed, --dir=/data, --keys=/keys,
              "--listen=0.0.0.0:7000"]
    networks: {default: {aliases: [c.internal]}}
    volumes:
      - node.c.data:/data
      - node.c.keys:/keys/nodes/c:ro

  "d":
    <<: *node
    command: [agent, "d", *topology, --testbed, --dir=/data, --keys=/keys,
              "--listen=0.0.0.0:7000"]
    networks: {default: {aliases: [d.internal]}}
    volumes:
      - node.d.data:/data
      - node.d.keys:/keys/nodes/d:ro

  "e":
    <<: *node
    command: [agent, "e", *topology, --testbed, --dir=/data, --keys=/keys,
              "--listen=0.0.0.0:7000"]
    networks: {default: {aliases: [e.internal]}}
    volumes:
      - node.e.data:/data
      - node.e.keys:/keys/nodes/e:ro

  # The live page and /metrics, for this machine only.
  monitor:
    <<: *program
    command: [monitor, *topology, "--page=0.0.0.0:7080", --page-host=monitor]
    ports: ["127.0.0.1:${REPLIBED_PAGE_PORT:-7080}:7080"]
    restart: on-failure
    environment:
      REPLIBED_KEYS: /keys
      REPLIBED_AGENTS: a.internal:7000,b.internal:7000,c.internal:7000,d.internal:7000,e.internal:7000
    volumes:
      - harness.keys:/keys/harness:ro

  # Runs scenarios on the nodes' containers.
  harness:
    <<: *program
    profiles: [tools]
    environment:
      REPLIBED_KEYS: /keys
      REPLIBED_AGENTS: a.internal:7000,b.internal:7000,c.internal:7000,d.internal:7000,e.internal:7000
    volumes:
      - harness.runs:/replibed/runs
      - harness.keys:/keys/harness:ro

volumes:
  authority:
  harness.runs:
  harness.keys:
  node.a.data:
  node.a.keys:
  node.b.data:
  node.b.keys:
  node.c.data:
  node.c.keys:
  node.d.data:
  node.d.keys:
  node.e.data:
  node.e.keys:
