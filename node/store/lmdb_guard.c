#include "node/store/lmdb_guard.h"

#include <setjmp.h>
#include <signal.h>
#include <unistd.h>

#include "base/system/file.h"

static const int signals[] = {SIGBUS, SIGSEGV};
static struct sigaction displaced[COUNT_OF(signals)];

static _Thread_local struct {
    sigjmp_buf *volatile escape;
    volatile bool is_writing;
    struct bytes map;
} guard;

static _Noreturn void give_up(void)
{
    descriptor_write(STDERR_FILENO,
                     bytes_of_text("the database is damaged: it was cut short or garbled while in "
                                   "use; `replibed-node --verify` tells more\n"));
    _exit(3);
}

void guard_trip(void)
{
    if (guard.escape)
        siglongjmp(*guard.escape, 1);
    if (guard.is_writing)
        give_up();
}

static void on_fault(int number, siginfo_t *info, void *unused)
{
    (void)unused;
    bool was_sent = info->si_code <= 0;
    if (!was_sent) {
        guard_trip();
        if ((uintptr_t)info->si_addr - (uintptr_t)guard.map.data < guard.map.size)
            give_up();
    }
    /* A real fault comes again by itself. */
    sigaction(number, &displaced[number == signals[1]], NULL);
    if (was_sent)
        raise(number);
}

void guard_install(void)
{
    /* The signal stays unblocked, so that no call has to save the mask. */
    struct sigaction ours = {.sa_sigaction = on_fault,
                             .sa_flags = SA_SIGINFO | SA_NODEFER | SA_ONSTACK};
    for (size_t i = 0; i < COUNT_OF(signals); i++) {
        struct sigaction old;
        if (sigaction(signals[i], &ours, &old) == 0 && old.sa_sigaction != on_fault)
            displaced[i] = old;
    }
}

void guard_watch(struct bytes map)
{
    guard.map = map;
}

bool guard_read(void (*call)(void *context), void *context)
{
    sigjmp_buf escape;
    if (sigsetjmp(escape, 0)) {
        guard.escape = NULL;
        return false;
    }
    guard.escape = &escape;
    call(context);
    guard.escape = NULL;
    return true;
}

void guard_writing(bool is_writing)
{
    guard.is_writing = is_writing;
}
