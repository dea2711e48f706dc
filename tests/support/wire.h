/* A proxy with one route, which leads to a socket of the test's own. Failures end the test. */
#pragma once

#include "fault/proxy.h"

struct wire {
    struct proxy *proxy;
    struct route *route;
    uint16_t route_port, target_port;
    int listener;
};

void wire_open(struct wire *wire);
void wire_close(struct wire *wire);
/* Gives both directions this shape. */
void wire_shape(struct wire *wire, struct link_shape shape);

/* Both give blocking sockets with TCP_NODELAY, on which a wait of 30 s is an error. */
int wire_dial(uint16_t port);
int wire_accept(struct wire *wire);
bool wire_readable(int fd, int timeout_ms);
