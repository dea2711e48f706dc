/* The one list of the protocols that the harness knows. */
#pragma once

/* Call once, before any topology or history is read. */
void protocols_register_all(void);
