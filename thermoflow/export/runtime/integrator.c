/* SUNDIALS IDA on the vector of values, as in thermoflow/solvers/integrator.py. */
#include "instance.h"
#include "sundials.h"

/* IDA needs something to integrate, so the last unknown is an idle one. */
#define SIZE (model.integrated.count + 1)
#define MOST_RECOVERIES 4

static void take(Instance *self, double clock, void *y) {
  const double *from = N_VGetArrayPointer(y);
  self->values[0] = self->origin + clock;
  for (int k = 0; k < model.integrated.count; k++) self->values[model.integrated.at[k]] = from[k];
}

static int residual(double clock, void *y, void *slope, void *result, void *self) {
  double *out = N_VGetArrayPointer(result), *rates = N_VGetArrayPointer(slope);
  int is_finite = 1;
  take(self, clock, y);
  model.field(((Instance *)self)->values, out);
  out[SIZE - 1] = -rates[SIZE - 1];
  for (int k = 0; k < SIZE; k++) is_finite &= !!isfinite(out[k] -= k < model.state_count ? rates[k] : 0);
  return !is_finite; /* IDA then tries a shorter step */
}

static int jacobian(double clock, double cj, void *y, void *slope, void *r, void *matrix, void *data, void *a, void *b, void *c) {
  Instance *self = data;
  const Jacobian *own = &model.field_jacobian;
  double *out = SUNDenseMatrix_Data(matrix);
  take(self, clock, y);
  own->entries(self->values, self->scratch);
  for (int k = 0; k < own->rows.count; k++)
    out[(size_t)own->columns.at[k] * SIZE + own->rows.at[k]] = isfinite(self->scratch[k]) ? self->scratch[k] : 0;
  for (size_t k = 0; k < (size_t)SIZE; k++) out[k * SIZE + k] -= (int)k < model.state_count || (int)k == SIZE - 1 ? cj : 0;
  return 0;
}

static int roots(double clock, void *y, void *slope, double *out, void *data) {
  Instance *self = data;
  take(self, clock, y);
  distances(self, out);
  if (model.conditioning) model.conditioning(self->values, out + model.watched.count);
  return 0;
}

int open_integrator(Instance *self) {
  if (SUNContext_Create(0, &self->context)) return 0;
  SUNContext_ClearErrHandlers(self->context);
  void **vectors[] = {&self->y, &self->slope, &self->atol};
  for (int k = 0; k < 3; k++) {
    if (!(*vectors[k] = N_VNew_Serial(SIZE, self->context))) return 0;
    memset(N_VGetArrayPointer(*vectors[k]), 0, sizeof(double) * SIZE);
  }
  return (self->matrix = SUNDenseMatrix(SIZE, SIZE, self->context)) &&
         (self->solver = SUNLinSol_Dense(self->y, self->matrix, self->context)) &&
         (self->ida = IDACreate(self->context)) && !IDAInit(self->ida, residual, 0, self->y, self->slope) &&
         !IDASetUserData(self->ida, self) && !IDASetLinearSolver(self->ida, self->solver, self->matrix) &&
         !IDASetJacFn(self->ida, jacobian) && !IDASetMaxStep(self->ida, model.max_step) &&
         !IDARootInit(self->ida, model.watched.count + !!model.conditioning, roots);
}

void close_integrator(Instance *self) {
  if (!self->context) return;
  IDAFree(&self->ida);
  SUNLinSolFree(self->solver);
  SUNMatDestroy(self->matrix);
  N_VDestroy(self->y), N_VDestroy(self->slope), N_VDestroy(self->atol);
  SUNContext_Free(&self->context);
}

/* Forget the past. The clock starts anew, so that the first steps can be short at any time. */
static int restart(Instance *self) {
  double *y = N_VGetArrayPointer(self->y), *slope = N_VGetArrayPointer(self->slope);
  double *atol = N_VGetArrayPointer(self->atol);
  model.field(self->values, slope);
  for (int k = 0; k < model.integrated.count; k++) {
    int position = model.integrated.at[k], is_state = k < model.state_count;
    y[k] = self->values[position];
    atol[k] = self->tolerance * self->scale[position] * (is_state ? 1e-3 : 1);
    if (!isfinite(slope[k] = is_state ? slope[k] : 0)) return fail(self, "A derivative is not finite.");
  }
  atol[SIZE - 1] = 1;
  self->origin = self->values[0], self->must_restart = 0;
  return !(IDAReInit(self->ida, 0, self->y, self->slope) || IDASVtolerances(self->ida, self->tolerance, self->atol)) ||
         fail(self, "The integrator cannot start.");
}

/* An algebraic variable that jumps with no event stops IDA: step just past it and solve afresh. */
static int recover(Instance *self, double stop, int status) {
  double t = self->values[0], *atol = N_VGetArrayPointer(self->atol), *rates = N_VGetArrayPointer(self->slope);
  self->recoveries = t - self->last_recovery < 1e6 * resolution(t) ? self->recoveries + 1 : 0;
  self->last_recovery = t;
  double hop = fmin(pow(10, self->recoveries + 1) * resolution(t), stop - t);
  int is_harmless = self->recoveries < MOST_RECOVERIES;
  model.field(self->values, rates);
  for (int k = 0; k < model.state_count; k++) {
    double *state = self->values + model.integrated.at[k];
    is_harmless &= fabs(hop * rates[k]) <= 100 * (atol[k] + self->tolerance * fabs(*state));
    *state += hop * rates[k];
  }
  if (!is_harmless) return fail(self, "The integrator cannot go on (IDA's status is %d). tf.simulate says more.", status);
  self->values[0] += hop, self->must_restart = 1;
  report(self, WARNING, "logStatusWarning", "At t = %.9g s the integrator was restarted at a jump that has no When.", t);
  return solve(self, model.running);
}

/* Goes to `stop`, or to the first root before it. */
int advance(Instance *self, double stop) {
  if (self->must_restart && !restart(self)) return 0;
  double clock = self->values[0] - self->origin, end = stop - self->origin;
  int status = TOO_MUCH_WORK;
  IDASetStopTime(self->ida, end);
  for (int slow_calls = 0; status == TOO_MUCH_WORK;) {
    double before = clock;
    status = IDASolve(self->ida, end, &clock, self->y, self->slope, IDA_NORMAL);
    take(self, clock, self->y);
    slow_calls = clock - before < fmin(1e5 * resolution(stop), 0.05) ? slow_calls + 1 : 0;
    if (slow_calls > 20)
      return fail(self, "The steps have become vanishingly small. Smooth a sign or a Piecewise that keeps flipping.");
  }
  if (status < 0) return recover(self, stop, status);
  if (status != ROOT_FOUND) return self->values[0] = stop, 1;
  double *gaps = self->fired;
  roots(clock, self->y, self->slope, gaps, self);
  for (int k = 0; k < model.watched.count; k++) self->crossed[model.watched.at[k]] = gaps[k] <= 0;
  if (model.conditioning && gaps[model.watched.count] <= 0)
    return fail(self, "The model needs other states from here on, and an FMU keeps those of its start.");
  self->must_restart = 1;
  return solve(self, model.running);
}
