/* The settings that every TCP connection gets. */
#pragma once

/* Small writes leave at once, and on loopback large ones are not paced. Gives 0 or an errno value.
 */
int socket_make_prompt(int socket);
