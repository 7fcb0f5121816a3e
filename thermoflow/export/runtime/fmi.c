/* The functions of FMI 2.0 for co-simulation. */
#include <stdarg.h>

#include "instance.h"

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif
#define CO_SIMULATION 1
#define MOST_IDLE_ROOTS 100

void report(Instance *self, int status, const char *category, const char *format, ...) {
  char text[1024];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  for (char *c = text; *c; c++) *c = *c == '%' || *c == '#' ? '_' : *c; /* an importer would expand these */
  if (self->callbacks.logger) self->callbacks.logger(self->callbacks.environment, self->name, status, category, text);
}

int fail(Instance *self, const char *format, ...) {
  char text[900];
  va_list arguments;
  va_start(arguments, format);
  vsnprintf(text, sizeof text, format, arguments);
  va_end(arguments);
  report(self, ERROR, "logStatusError", "At t = %.9g s: %s", self->values[0], text);
  self->phase = FAILED;
  return 0;
}

static int refuse(Instance *self, const char *what) {
  if (self) report(self, ERROR, "logStatusError", "%s", what);
  return ERROR;
}

static void copy(double *to, const double *from, size_t count) { memcpy(to, from, sizeof *to * count); }

/* Handles what is due at the present time, and then fills in and checks every variable. */
static int finish_instant(Instance *self) {
  copy(self->before, self->memory, self->memory_size);
  if (!fire_clauses(self)) return 0;
  fill_in(self, model.running);
  model.margins(self->values, self->scratch);
  for (int k = 0; k < model.check_count; k++)
    if (!(self->scratch[k] >= 0)) return fail(self, "%s", model.checks[k]);
  for (int k = 0; k < model.variable_count; k++)
    if (!isfinite(self->values[model.variables[k].position])) return fail(self, "%s is not finite.", model.variables[k].name);
  self->is_stale = 0;
  return 1;
}

static int initialise(Instance *self) {
  double *values = self->values;
  memset(self->memory, 0, sizeof *values * self->memory_size);
  copy(values, self->given, model.size);
  for (int r = 0; r < model.operators.count; r++) self->side[r] = -1;
  for (int k = 0; k < model.followers.count; k++)
    values[model.followers.at[k]] = model.follower_signs.at[k] * values[model.leaders.at[k]];
  if (!solve(self, model.initial)) return 0;
  fill_in(self, model.initial);
  for (int k = 0; k < model.size; k++)
    self->scale[k] = !isnan(model.nominal[k]) ? model.nominal[k] : values[k] ? fabs(values[k]) : 1;
  if (model.continues) assume_settled(self);
  return start_clocks(self) && solve(self, model.running);
}

/* After inputs were set, the instant is taken again, so that a sample at this time sees the new ones. */
static int refresh(Instance *self) {
  if (self->phase == FAILED) return 0;
  if (!self->is_stale) return 1;
  self->must_restart = 1;
  if (self->phase == SETTING_UP) return initialise(self) && finish_instant(self);
  copy(self->memory, self->before, self->memory_size);
  for (const Variable *v = model.variables; v < model.variables + model.variable_count; v++)
    if (v->role == INPUT) self->values[v->position] = self->given[v->position];
  return solve(self, model.running) && finish_instant(self);
}

EXPORTED const char *fmi2GetTypesPlatform(void) { return "default"; }
EXPORTED const char *fmi2GetVersion(void) { return "2.0"; }

EXPORTED int fmi2Reset(Instance *self) {
  copy(self->given, model.start, model.size);
  memset(self->crossed, 0, sizeof(double) * model.operators.count);
  self->phase = SETTING_UP, self->is_stale = 1, self->tolerance = model.tolerance, self->last_recovery = -INFINITY;
  return OK;
}

EXPORTED void fmi2FreeInstance(Instance *self) {
  if (!self) return;
  close_integrator(self);
  free(self->memory), free(self->name), free(self);
}

EXPORTED Instance *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources,
                                   const Callbacks *callbacks, int is_visible, int logs) {
  Instance *self = calloc(1, sizeof *self);
  if (!self || !name || !(self->name = malloc(strlen(name) + 1))) return free(self), NULL;
  strcpy(self->name, name);
  if (callbacks) self->callbacks = *callbacks;
  self->logs_events = logs;
  size_t size = model.size, relations = model.operators.count, clauses = model.clause_count, samples = model.sample_count;
  size_t kept = self->memory_size = size + 2 * relations + 3 * clauses + samples;
  struct { double **place; size_t count; } parts[] = {
      {&self->values, size}, {&self->side, relations}, {&self->slack, relations}, {&self->was_true, clauses},
      {&self->burst_start, clauses}, {&self->burst_count, clauses}, {&self->ticks_done, samples},
      {&self->before, kept}, {&self->given, size}, {&self->timing, 2 * samples}, {&self->scale, size},
      {&self->truths, relations + samples}, {&self->crossed, relations}, {&self->scratch, model.scratch},
      {&self->fired, clauses + model.scratch + 1}};
  size_t total = 0, count = sizeof parts / sizeof *parts;
  for (size_t k = 0; k < count; k++) total += parts[k].count;
  if (type != CO_SIMULATION || !guid || strcmp(guid, model.guid))
    refuse(self, "This FMU is for co-simulation, with the modelDescription.xml that came with it.");
  else if (!load_sundials())
    refuse(self, "The SUNDIALS libraries in the FMU's binaries folder cannot be loaded.");
  else if (!(self->memory = calloc(total, sizeof(double))) || !open_integrator(self))
    refuse(self, "There is not enough memory.");
  else {
    for (size_t k = 0, used = 0; k < count; used += parts[k++].count) *parts[k].place = self->memory + used;
    fmi2Reset(self);
    return self;
  }
  fmi2FreeInstance(self);
  return NULL;
}

EXPORTED int fmi2SetDebugLogging(Instance *self, int is_on, size_t count, const char *const *categories) {
  for (size_t k = 0; k < count; k++) self->logs_events = strcmp(categories[k], "logEvents") ? self->logs_events : is_on;
  if (!count) self->logs_events = is_on;
  return OK;
}

EXPORTED int fmi2SetupExperiment(Instance *self, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
  if (has_tolerance && tolerance > 0) self->tolerance = fmin(tolerance, model.tolerance);
  self->given[0] = start, self->is_stale = 1;
  return OK;
}

EXPORTED int fmi2EnterInitializationMode(Instance *self) { return OK; }
EXPORTED int fmi2ExitInitializationMode(Instance *self) { return refresh(self) ? (self->phase = STEPPING, OK) : ERROR; }
EXPORTED int fmi2Terminate(Instance *self) { return OK; }

EXPORTED int fmi2GetReal(Instance *self, const unsigned *references, size_t count, double *out) {
  for (size_t k = 0; k < count; k++) {
    if (references[k] >= (unsigned)model.variable_count) return refuse(self, "There is no such value reference.");
    const Variable *v = model.variables + references[k];
    /* After a failure, the last values can still be read. */
    if (v->role == COMPUTED && self->phase != FAILED && !refresh(self)) return ERROR;
    out[k] = v->sign * (v->role == COMPUTED ? self->values : self->given)[v->position];
  }
  return OK;
}

EXPORTED int fmi2SetReal(Instance *self, const unsigned *references, size_t count, const double *values) {
  for (size_t k = 0; k < count; k++) {
    if (references[k] >= (unsigned)model.variable_count) return refuse(self, "There is no such value reference.");
    const Variable *v = model.variables + references[k];
    if (v->role == COMPUTED || (v->role == PARAMETER && self->phase != SETTING_UP))
      return report(self, ERROR, "logStatusError", "%s cannot be set now.", v->name), ERROR;
    if (!(v->low <= values[k] && values[k] <= v->high && isfinite(values[k])))
      return report(self, ERROR, "logStatusError", "%s must lie between %g and %g, got %g.", v->name, v->low, v->high, values[k]), ERROR;
    self->is_stale |= self->given[v->position] != v->sign * values[k];
    self->given[v->position] = v->sign * values[k];
  }
  return OK;
}

EXPORTED int fmi2DoStep(Instance *self, double now, double step, int is_final) {
  double end = now + step, *t = self->values;
  if (self->phase != STEPPING) return refuse(self, "The FMU is not initialised, or has failed.");
  if (!(step >= 0) || !(fabs(now - *t) <= 1e5 * resolution(now))) return refuse(self, "A step must go on from the end of the last.");
  if (!refresh(self)) return ERROR;
  for (int idle = 0; *t < end - resolution(end);) {
    double from = *t, tick = next_tick(self);
    if (!advance(self, tick < end - resolution(end) ? tick : end)) return ERROR;
    if (*t >= end - resolution(end)) return *t = end, finish_instant(self) ? OK : ERROR;
    if ((idle = *t - from <= resolution(end) ? idle + 1 : 0) > MOST_IDLE_ROOTS)
      return fail(self, "Chattering: a condition keeps changing while no time passes."), ERROR;
    if (!fire_clauses(self)) return ERROR;
  }
  return OK;
}

/* A state is its phase, and the arrays from `memory` to `scale`, which lie in a row. */
static size_t state_size(const Instance *self) { return self->scale + model.size - self->memory; }

EXPORTED int fmi2GetFMUstate(Instance *self, double **state) {
  if (!*state && !(*state = malloc(sizeof(double) * (state_size(self) + 2)))) return refuse(self, "There is not enough memory.");
  (*state)[0] = self->phase, (*state)[1] = self->is_stale;
  copy(*state + 2, self->memory, state_size(self));
  return OK;
}

EXPORTED int fmi2SetFMUstate(Instance *self, const double *state) {
  if (!state) return refuse(self, "There is no such state.");
  self->phase = state[0], self->is_stale = state[1], self->must_restart = 1, self->last_recovery = -INFINITY;
  copy(self->memory, state + 2, state_size(self));
  memset(self->crossed, 0, sizeof(double) * model.operators.count);
  return OK;
}

EXPORTED int fmi2FreeFMUstate(Instance *self, double **state) { return free(*state), *state = NULL, OK; }

#define ONLY_REALS(name) \
  EXPORTED int name(Instance *self, const unsigned *references, size_t count, void *values) { \
    return count ? refuse(self, "Every variable is a Real.") : OK; \
  }
ONLY_REALS(fmi2GetInteger) ONLY_REALS(fmi2GetBoolean) ONLY_REALS(fmi2GetString)
ONLY_REALS(fmi2SetInteger) ONLY_REALS(fmi2SetBoolean) ONLY_REALS(fmi2SetString)

/* Importers look these up, though modelDescription.xml says that they are not offered. */
#define NOT_OFFERED(name) EXPORTED int name(Instance *self) { return refuse(self, #name " is not offered."); }
NOT_OFFERED(fmi2SerializedFMUstateSize) NOT_OFFERED(fmi2SerializeFMUstate) NOT_OFFERED(fmi2DeSerializeFMUstate)
NOT_OFFERED(fmi2GetDirectionalDerivative) NOT_OFFERED(fmi2SetRealInputDerivatives)
NOT_OFFERED(fmi2GetRealOutputDerivatives) NOT_OFFERED(fmi2CancelStep)

#define NO_STATUS(name) EXPORTED int name(Instance *self) { return DISCARD; }
NO_STATUS(fmi2GetStatus) NO_STATUS(fmi2GetRealStatus) NO_STATUS(fmi2GetIntegerStatus)
NO_STATUS(fmi2GetBooleanStatus) NO_STATUS(fmi2GetStringStatus)
