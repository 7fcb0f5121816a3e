/* When clauses, as in thermoflow/solvers/events.py. A relation's truth is latched, so noise never fires twice. */
#include "instance.h"

#define MOST_ROUNDS 100
#define REMEDY "Add hysteresis, a minimum time, or a resting state."

int start_clocks(Instance *self) {
  double t = self->values[0];
  model.timing(self->values, self->timing);
  for (int k = 0; k < model.sample_count; k++) {
    double period = self->timing[2 * k], offset = self->timing[2 * k + 1];
    if (!(period > 0 && offset >= 0)) return fail(self, "A Sample needs a positive period and no negative offset.");
    self->ticks_done[k] = fmax(ceil((t - resolution(t) - offset) / period), 0);
  }
  return 1;
}

static double tick_time(const Instance *self, int k) {
  return self->timing[2 * k + 1] + self->ticks_done[k] * self->timing[2 * k];
}

double next_tick(const Instance *self) {
  double next = INFINITY;
  for (int k = 0; k < model.sample_count; k++) next = fmin(next, tick_time(self, k));
  return next;
}

/* For each watched relation, a number that stays positive until its truth changes. */
void distances(Instance *self, double *out) {
  model.excess(self->values, self->scratch);
  for (int k = 0; k < model.watched.count; k++) {
    int r = model.watched.at[k];
    out[k] = self->side[r] * self->scratch[r] + self->slack[r];
  }
}

static void latch(Instance *self) {
  model.excess(self->values, self->scratch);
  for (int r = 0; r < model.operators.count; r++) {
    int kind = model.operators.at[r], at_zero = kind == AT_LEAST || kind == EQUAL;
    double excess = self->scratch[r], *side = self->side + r;
    if (kind >= EQUAL)
      *side = (excess == 0) == at_zero ? 1 : -1;
    else if (self->crossed[r] || (excess == 0 ? at_zero != (*side > 0) : *side * excess + self->slack[r] < 0))
      *side = -*side;
    self->crossed[r] = 0;
    self->truths[r] = *side > 0;
    self->slack[r] = fmax(-*side * excess, 0) + 1e-150;
  }
}

void assume_settled(Instance *self) {
  latch(self);
  model.logic(self->truths, self->was_true);
}

static int note_firing(Instance *self, int c) {
  const Clause *clause = model.clauses + c;
  double t = self->values[0];
  if (clause->is_logged && self->logs_events) report(self, OK, "logEvents", "At t = %.12g s: %s", t, clause->name);
  if (clause->is_sampled || !clause->is_logged) return 1;
  if (!self->burst_count[c] || t - self->burst_start[c] > fmin(1e5 * resolution(t), 1e-2))
    self->burst_start[c] = t, self->burst_count[c] = 0;
  return ++self->burst_count[c] < 10 || fail(self, "Chattering: %s keeps firing. " REMEDY, clause->name);
}

/* Sets the clause's targets, and says whether any changed. */
static int assign(Instance *self, const Clause *clause, const double *updates) {
  int has_changed = 0;
  for (int k = 0; k < clause->targets.count; k++) {
    double *target = self->values + clause->targets.at[k], value = clause->signs.at[k] * updates[k];
    has_changed |= *target != value;
    *target = value;
  }
  return has_changed;
}

/* Raises the samples that are due, and fires until nothing more happens. */
int fire_clauses(Instance *self) {
  double t = self->values[0], *ticks = self->truths + model.operators.count;
  double *fired = self->fired, *updates = fired + model.clause_count;
  for (int k = 0; k < model.sample_count; k++) self->ticks_done[k] += ticks[k] = tick_time(self, k) <= t + resolution(t);
  for (int round = 0; round < MOST_ROUNDS + model.clause_count; round++) {
    int count = 0, has_changed = 0;
    latch(self);
    model.logic(self->truths, self->scratch);
    memset(ticks, 0, sizeof *ticks * model.sample_count);
    for (int c = 0; c < model.clause_count; c++) {
      count += fired[c] = self->scratch[c] != 0 && self->was_true[c] == 0;
      self->was_true[c] = self->scratch[c];
    }
    if (!count) return 1;
    model.updates(self->values, updates);
    for (int c = 0, first = 0; c < model.clause_count; first += model.clauses[c++].targets.count) {
      const Clause *clause = model.clauses + c;
      if (!fired[c]) continue;
      for (int k = 0; k < clause->targets.count; k++)
        if (!isfinite(updates[first + k])) return fail(self, "A When sets a value that is not finite: %s.", clause->name);
      if (clause->reset) fill_in(self, model.running);
      has_changed |= assign(self, clause, updates + first);
      if (!note_firing(self, c) || (clause->reset && !solve(self, clause->reset))) return 0;
      if (clause->reset) fill_in(self, clause->reset);
    }
    self->must_restart |= has_changed;
    if (has_changed && !solve(self, model.running)) return 0;
  }
  return fail(self, "Chattering: a When keeps firing while no time passes. " REMEDY);
}
