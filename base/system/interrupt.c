#include "base/system/interrupt.h"

#include <errno.h>
#include <signal.h>
#include <sys/eventfd.h>
#include <sys/mman.h>

#include "base/system/clock.h"
#include "base/system/file.h"

#define GRACE_NS (2 * SECOND)
#define LOOK_EVERY_NS (100 * MILLISECOND)

static const int signals[] = {SIGINT, SIGTERM, SIGHUP};
static struct sigaction previous[COUNT_OF(signals)];
static volatile sig_atomic_t own_flag, *seen = &own_flag;
static int alarm_fd = -1;
static unsigned catchers;

static void on_signal(int number)
{
    (void)number;
    int code = errno;
    *seen = 1;
    eventfd_write(alarm_fd, 1);
    errno = code;
}

int interrupt_catch(struct error *error)
{
    if (catchers == 0) {
        alarm_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
        if (alarm_fd < 0) {
            error_errno(error, errno, "prepare for signals");
            return -1;
        }
        struct sigaction once = {.sa_handler = on_signal,
                                 .sa_flags = (int)(SA_RESETHAND | SA_RESTART)};
        for (size_t i = 0; i < COUNT_OF(signals); i++) {
            sigaction(signals[i], NULL, &previous[i]);
            if (previous[i].sa_handler != SIG_IGN) /* as under nohup */
                sigaction(signals[i], &once, NULL);
        }
    }
    catchers++;
    return alarm_fd;
}

void interrupt_release(void)
{
    if (--catchers > 0)
        return;
    for (size_t i = 0; i < COUNT_OF(signals); i++)
        sigaction(signals[i], &previous[i], NULL);
    descriptor_close(&alarm_fd);
}

bool interrupt_share(struct error *error)
{
    void *flag =
        mmap(NULL, sizeof *seen, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (flag == MAP_FAILED)
        return error_errno(error, errno, "prepare for signals");
    seen = flag;
    return true;
}

bool interrupt_seen(void)
{
    return *seen;
}

bool interrupt_check(struct error *error)
{
    return !interrupt_seen() || error_set(error, "interrupted");
}

int64_t interrupt_next_wait_ns(int64_t *deadline_ns)
{
    int64_t now_ns = clock_steady_ns();
    if (interrupt_seen())
        *deadline_ns = MIN(*deadline_ns, now_ns + GRACE_NS);
    return now_ns < *deadline_ns ? MIN(*deadline_ns - now_ns, LOOK_EVERY_NS) : 0;
}
