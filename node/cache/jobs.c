#include "node/cache/jobs.h"

void jobs_init(struct job_manager *jobs, struct cache_lines *lines)
{
    *jobs = (struct job_manager){.lines = lines};
    list_init(&jobs->all);
    list_init(&jobs->ready);
    list_init(&jobs->spare);
}

void jobs_free(struct job_manager *jobs)
{
    list_splice(&jobs->all, &jobs->spare);
    LIST_EACH (job, &jobs->all, struct cache_job, link) {
        buffer_free(&job->why);
        buffer_free(&job->room);
        memory_free(jobs->lines->allocator, job);
    }
}

struct cache_job *jobs_add(struct job_manager *jobs, const struct cache_request *request)
{
    struct cache_job *job = LIST_FIRST(&jobs->spare, struct cache_job, link);
    if (!job) {
        job = NEW(jobs->lines->allocator, struct cache_job);
        job->why.allocator = job->room.allocator = jobs->lines->allocator;
    }
    list_append(&jobs->all, &job->link);
    jobs->count++;
    job->request = *request;
    binding_copy(&job->request.binding, &job->room, &request->binding);
    job->visit =
        (struct policy_visit){.binding = &job->request.binding, .from_above = request->hint};
    job->stage = STAGE_NEW;
    job->is_passed_on = false;
    job->outcome = CACHE__OUTCOME__SUCCESS;
    job->trail_below = 0;
    job->why.size = 0;
    for (size_t i = 0; i < request->binding.key_count; i++) {
        job->visit.lines[i] = cache_lines_get(jobs->lines, request->binding.keys[i]);
        job->claims[i].job = job;
        list_append(&job->visit.lines[i]->claims, &job->claims[i].link);
    }
    jobs_wake(jobs, job);
    return job;
}

struct cache_job *jobs_first(const struct cache_line *line)
{
    const struct line_claim *claim = LIST_FIRST(&line->claims, struct line_claim, link);
    return claim ? claim->job : NULL;
}

void jobs_wake(struct job_manager *jobs, struct cache_job *job)
{
    if (!job || list_linked(&job->ready_link))
        return;
    for (size_t i = 0; i < job->request.binding.key_count; i++) {
        if (jobs_first(job->visit.lines[i]) != job)
            return;
    }
    list_append(&jobs->ready, &job->ready_link);
}

struct cache_job *jobs_next(struct job_manager *jobs)
{
    struct cache_job *job = LIST_FIRST(&jobs->ready, struct cache_job, ready_link);
    if (job)
        list_remove(&job->ready_link);
    return job;
}

void jobs_done(struct job_manager *jobs, struct cache_job *job)
{
    size_t count = job->request.binding.key_count;
    for (size_t i = 0; i < count; i++)
        list_remove(&job->claims[i].link);
    for (size_t i = 0; i < count; i++) {
        jobs_wake(jobs, jobs_first(job->visit.lines[i]));
        cache_lines_release(jobs->lines, job->visit.lines[i]);
    }
    list_remove(&job->ready_link);
    list_append(&jobs->spare, &job->link);
    jobs->count--;
}
