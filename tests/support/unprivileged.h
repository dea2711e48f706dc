/* Makes file permissions bind this process, even if it runs as root. */
#pragma once

/* Gives up root's capabilities for good. The user stays the same, and so owns the same files. */
void unprivileged_from_now_on(void);
