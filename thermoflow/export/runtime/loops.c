/* Solves a program's loops, by the methods of thermoflow/solvers/newton.py. */
#include "instance.h"

#define TOLERANCE 1e-9
#define EACH(i) for (int i = 0; i < s->n; i++)

/* The `n` equations from `first` on, less `offset`. */
typedef struct {
  Instance *self;
  const Program *program;
  int first, n, is_singular, *pivots;
  const int *torn;
  double *matrix, *factors, *offset, *scale, *row_size, *residual, *after, *step, *correction, *trial, *point, *kept;
} System;

static double low(const System *s, int i) { return model.low[s->torn[i]]; }
static double high(const System *s, int i) { return model.high[s->torn[i]]; }
static double within(const System *s, int i, double x) { return fmin(fmax(x, low(s, i)), high(s, i)); }

static double size_of(const System *s, int i, double x) {
  double nominal = model.nominal[s->torn[i]];
  return fmax(fabs(x), isnan(nominal) ? 1e-3 : nominal);
}

static int evaluate(System *s, const double *point, double *out) {
  int is_finite = 1;
  EACH(i) s->self->values[s->torn[i]] = point[i];
  s->program->residuals(s->self->values, s->self->scratch);
  EACH(i) is_finite &= !!isfinite(out[i] = s->self->scratch[s->first + i] - s->offset[i]);
  return is_finite;
}

static int eliminate(System *s) {
  int n = s->n;
  double *a = s->factors;
  EACH(k) {
    int best = k;
    for (int i = k + 1; i < n; i++) best = fabs(a[i * n + k]) > fabs(a[best * n + k]) ? i : best;
    if (!(fabs(a[best * n + k]) >= 1e-14)) return 0;
    s->pivots[k] = best;
    EACH(j) {
      double other = a[best * n + j];
      a[best * n + j] = a[k * n + j], a[k * n + j] = other;
    }
    for (int i = k + 1; i < n; i++)
      if ((a[i * n + k] /= a[k * n + k]) != 0)
        for (int j = k + 1; j < n; j++) a[i * n + j] -= a[i * n + k] * a[k * n + j];
  }
  return 1;
}

/* At the present values. A singular matrix gives way to that of a damped least-squares step. */
static int factorise(System *s) {
  const Jacobian *jacobian = &s->program->jacobian;
  int n = s->n;
  double *a = s->matrix, *entries = s->self->scratch;
  memset(a, 0, sizeof *a * n * n);
  jacobian->entries(s->self->values, entries);
  for (int k = 0; k < jacobian->rows.count; k++) {
    int i = jacobian->rows.at[k] - s->first, j = jacobian->columns.at[k] - s->first;
    if (0 <= i && i < n && 0 <= j && j < n && isfinite(entries[k])) a[i * n + j] = entries[k] * s->scale[j];
  }
  EACH(i) {
    s->row_size[i] = 1e-100;
    EACH(j) s->row_size[i] = fmax(s->row_size[i], fabs(a[i * n + j]));
    EACH(j) s->factors[i * n + j] = a[i * n + j] /= s->row_size[i];
  }
  if (!(s->is_singular = !eliminate(s))) return 1;
  EACH(i) EACH(j) {
    s->factors[i * n + j] = i == j ? 1e-12 : 0;
    EACH(k) s->factors[i * n + j] += a[k * n + i] * a[k * n + j];
  }
  return eliminate(s);
}

/* Returns the square of the step's length. */
static double newton_step(const System *s, const double *residual, double *x) {
  int n = s->n;
  double length = 0;
  EACH(i) {
    x[i] = s->is_singular ? 0 : -residual[i] / s->row_size[i];
    if (s->is_singular) EACH(k) x[i] -= s->matrix[k * n + i] * residual[k] / s->row_size[k];
  }
  EACH(i) {
    double other = x[s->pivots[i]];
    x[s->pivots[i]] = x[i], x[i] = other;
  }
  EACH(i) for (int j = 0; j < i; j++) x[i] -= s->factors[i * n + j] * x[j];
  for (int i = n - 1; i >= 0; i--) {
    for (int j = i + 1; j < n; j++) x[i] -= s->factors[i * n + j] * x[j];
    x[i] /= s->factors[i * n + i];
    length += x[i] * x[i];
  }
  return length;
}

/* From `point`, which it moves. On success the values hold the root. */
static int newton(System *s, int iterations) {
  EACH(i) s->point[i] = within(s, i, s->point[i]);
  if (!evaluate(s, s->point, s->residual)) return 0;
  while (iterations--) {
    double size = 0, worst = 0;
    EACH(i) s->scale[i] = size_of(s, i, s->point[i]);
    if (!factorise(s)) return 0;
    double length = newton_step(s, s->residual, s->step);
    EACH(i) size = fmax(size, fabs(s->step[i])), worst = fmax(worst, fabs(s->residual[i] / s->row_size[i]));
    if (!isfinite(length)) return 0;
    if (size < TOLERANCE) {
      EACH(i) s->trial[i] = within(s, i, s->point[i] + s->step[i] * s->scale[i]);
      return worst <= 1e-7 && (evaluate(s, s->trial, s->after) || evaluate(s, s->point, s->after));
    }
    for (double damping = 1;; damping *= 0.4) {
      if (damping < 1e-5) return 0;
      EACH(i) {
        double x = s->point[i], moved = x + damping * s->step[i] * s->scale[i];
        s->trial[i] = fmin(fmax(moved, x + 0.9 * (low(s, i) - x)), x + 0.9 * (high(s, i) - x));
      }
      if (evaluate(s, s->trial, s->after) &&
          newton_step(s, s->after, s->correction) <= (1 - damping / 4) * (1 - damping / 4) * length)
        break;
      if (size < 100 * TOLERANCE && worst < TOLERANCE) /* rounding errors allow no better */
        return evaluate(s, s->point, s->after);
    }
    EACH(i) s->point[i] = s->trial[i], s->residual[i] = s->after[i];
  }
  return 0;
}

static int plain_newton(System *s) { return newton(s, 60); }

/* For one unknown: search outwards for a change of sign, nearest first. */
static int bracketing(System *s) {
  double centre = within(s, 0, s->point[0]), inner[2] = {centre, centre}, at_inner[2], at_outer, at_middle;
  if (s->n > 1) return 0;
  evaluate(s, &centre, at_inner);
  at_inner[1] = at_inner[0];
  for (int power = -20; power < 60; power++)
    for (int side = 0; side < 2; side++) {
      double outer = within(s, 0, centre + (1 - 2 * side) * size_of(s, 0, centre) * pow(1.5, power));
      if (evaluate(s, &outer, &at_outer) && at_outer * at_inner[side] <= 0) {
        double a = inner[side], b = outer;
        for (int halving = 0; halving < 70; halving++) {
          double middle = (a + b) / 2;
          evaluate(s, &middle, &at_middle);
          *(at_middle * at_inner[side] > 0 ? &a : &b) = middle;
        }
        /* A pole or a jump changes sign too, without being a root. */
        if (fabs(at_middle) <= 1e-6 * fmax(fabs(at_outer), fabs(at_inner[side]))) return 1;
      }
      inner[side] = outer, at_inner[side] = at_outer;
    }
  return 0;
}

/* Follow the root of F(x) = (1 - share) F(start) from a share of 0 to 1. */
static int homotopy(System *s) {
  double reached = 0, stride = 0.1, *at_start = s->kept + s->n;
  EACH(i) s->kept[i] = within(s, i, s->point[i]);
  if (!evaluate(s, s->kept, at_start)) return 0;
  for (int round = 0; round < 60 && reached < 1 && stride >= 1e-4; round++) {
    double share = fmin(reached + stride, 1);
    EACH(i) s->offset[i] = (1 - share) * at_start[i], s->point[i] = s->kept[i];
    if (newton(s, 12)) {
      reached = share, stride *= 2;
      EACH(i) s->kept[i] = s->point[i];
    } else
      stride /= 3;
  }
  EACH(i) s->offset[i] = 0;
  return reached == 1;
}

static int solve_loop(System *s, const double *present, double *hinted) {
  int (*const methods[])(System *) = {plain_newton, bracketing, homotopy};
  s->program->guesses(s->self->values, hinted);
  for (int attempt = 0; attempt < 6; attempt++) {
    EACH(i) s->point[i] = (attempt % 2 ? hinted : present)[s->first + i];
    if (methods[attempt / 2](s)) return 1;
  }
  return 0;
}

int solve(Instance *self, const Program *program) {
  size_t n = program->torn.count;
  if (!n) return 1;
  double *space = calloc(2 * n * n + 14 * n, sizeof *space), *v = space + 2 * n * n;
  if (!space) return fail(self, "There is not enough memory.");
  double *present = v + 11 * n, *hinted = v + 12 * n;
  System all = {self, program, 0, n, 0, (int *)(v + 13 * n), program->torn.at, space, space + n * n, v, v + n,
                v + 2 * n, v + 3 * n, v + 4 * n, v + 5 * n, v + 6 * n, v + 7 * n, v + 8 * n, v + 9 * n}, *s = &all;
  EACH(i) present[i] = s->point[i] = self->values[s->torn[i]];
  int is_solved = newton(s, 25);
  if (!is_solved) {
    EACH(i) self->values[s->torn[i]] = present[i];
    is_solved = 1;
    for (int k = 0; is_solved && k < program->loop_ends.count; k++) {
      s->first = k ? program->loop_ends.at[k - 1] : 0;
      s->n = program->loop_ends.at[k] - s->first, s->torn = program->torn.at + s->first;
      is_solved = solve_loop(s, present, hinted);
    }
  }
  if (!is_solved) {
    const char *name = "a hidden variable";
    for (int k = model.variable_count; k--;) name = model.variables[k].position == s->torn[0] ? model.variables[k].name : name;
    fail(self, "No solution was found for %s. Check that the inputs and parameters describe a state that the "
               "equipment can reach.", name);
  }
  free(space);
  return is_solved;
}

void fill_in(Instance *self, const Program *program) {
  program->formulas(self->values, self->scratch);
  for (int k = 0; k < program->assigned.count; k++) self->values[program->assigned.at[k]] = self->scratch[k];
}
