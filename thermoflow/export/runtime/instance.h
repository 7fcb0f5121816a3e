/* One instance of the FMU. Instances share nothing that changes, so that they can run side by side. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "model.h"

typedef struct {
  void (*logger)(void *, const char *, int, const char *, const char *, ...);
  void *(*allocate)(size_t, size_t);
  void (*release)(void *);
  void (*step_finished)(void *, int);
  void *environment;
} Callbacks;

typedef struct {
  char *name;
  Callbacks callbacks;
  int logs_events;
  enum { SETTING_UP, STEPPING, FAILED } phase;
  int is_stale, must_restart;
  double tolerance, origin, last_recovery;
  int recoveries;

  /* All that a later step depends on is in `memory`. `before` is its copy from before this instant's events. */
  size_t memory_size;
  double *memory, *before;
  double *values, *side, *slack, *was_true, *ticks_done, *burst_start, *burst_count;

  double *given;  /* the vector, with the parameters and inputs that were set */
  double *truths; /* of the relations, and then of the samples */
  double *timing, *scale, *scratch, *crossed, *fired;
  void *context, *ida, *y, *slope, *atol, *matrix, *solver;
} Instance;

enum { OK, WARNING, DISCARD, ERROR };

/* Those that return an int give 1 on success. */
int fail(Instance *self, const char *format, ...);
void report(Instance *self, int status, const char *category, const char *format, ...);

int solve(Instance *self, const Program *program);
void fill_in(Instance *self, const Program *program);

int start_clocks(Instance *self);
double next_tick(const Instance *self);
void distances(Instance *self, double *out);
void assume_settled(Instance *self);
int fire_clauses(Instance *self);

int load_sundials(void);
int open_integrator(Instance *self);
void close_integrator(Instance *self);
int advance(Instance *self, double stop);

/* Instants closer together than this are one. */
static inline double resolution(double t) { return 1e-11 * fmax(fabs(t), 1); }
