/* Registers the functions of rust/src/lib.rs with R. */

#include <stdint.h>
#ifndef _WIN32
#include <signal.h>
#endif

#include <R_ext/Rdynload.h>
#include <Rinternals.h>

/* R's errors jump, which must not cross Rust. So savvy returns a failure as a pointer with its lowest bit set: to a
   message, or to the token of a jump that it held up. */
static SEXP unwrap(SEXP result) {
    SEXP payload = (SEXP)((uintptr_t)result & ~(uintptr_t)1);
    if (payload != result) {
        if (TYPEOF(payload) == CHARSXP) {
            Rf_errorcall(R_NilValue, "%s", CHAR(payload));
        }
        R_ContinueUnwind(payload);
    }
    return result;
}

#define WRAP(name, parameters, arguments) \
    SEXP savvy_##name##__ffi parameters;  \
    static SEXP call_##name parameters { return unwrap(savvy_##name##__ffi arguments); }

WRAP(Job_new, (SEXP a, SEXP b, SEXP c, SEXP d), (a, b, c, d))
WRAP(Job_of_plan, (SEXP a, SEXP b, SEXP c), (a, b, c))
WRAP(Job_cost, (SEXP a), (a))
WRAP(Job_poll, (SEXP a), (a))
WRAP(Job_cancel, (SEXP a), (a))
WRAP(Job_finish, (SEXP a), (a))
WRAP(describe_model, (SEXP a, SEXP b), (a, b))
WRAP(predict, (SEXP a, SEXP b, SEXP c, SEXP d), (a, b, c, d))
WRAP(inspect, (SEXP a, SEXP b, SEXP c), (a, b, c))
WRAP(are_one_level, (SEXP a, SEXP b), (a, b))
WRAP(chart, (SEXP a, SEXP b), (a, b))
WRAP(save, (SEXP a, SEXP b), (a, b))

/* A write to a socket that a worker has closed raises SIGPIPE in the thread that wrote. R's handler would jump from there
   into R's own stack. The job's threads all descend from this call, and so inherit a mask that holds the signal back. */
SEXP savvy_Job_start__ffi(SEXP job);
static SEXP call_Job_start(SEXP job) {
#ifndef _WIN32
    sigset_t blocked, usual;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGPIPE);
    pthread_sigmask(SIG_BLOCK, &blocked, &usual);
#endif
    SEXP result = savvy_Job_start__ffi(job);
#ifndef _WIN32
    pthread_sigmask(SIG_SETMASK, &usual, NULL);
#endif
    return unwrap(result);
}

static const R_CallMethodDef ENTRIES[] = {
    {"job_new", (DL_FUNC)&call_Job_new, 4},
    {"job_of_plan", (DL_FUNC)&call_Job_of_plan, 3},
    {"job_cost", (DL_FUNC)&call_Job_cost, 1},
    {"job_start", (DL_FUNC)&call_Job_start, 1},
    {"job_poll", (DL_FUNC)&call_Job_poll, 1},
    {"job_cancel", (DL_FUNC)&call_Job_cancel, 1},
    {"job_finish", (DL_FUNC)&call_Job_finish, 1},
    {"describe_model", (DL_FUNC)&call_describe_model, 2},
    {"predict", (DL_FUNC)&call_predict, 4},
    {"inspect", (DL_FUNC)&call_inspect, 3},
    {"are_one_level", (DL_FUNC)&call_are_one_level, 2},
    {"chart", (DL_FUNC)&call_chart, 2},
    {"save", (DL_FUNC)&call_save, 2},
    {NULL, NULL, 0},
};

void R_init_bartsel(DllInfo *dll) {
    R_registerRoutines(dll, NULL, ENTRIES, NULL, NULL);
    R_useDynamicSymbols(dll, FALSE);
}
