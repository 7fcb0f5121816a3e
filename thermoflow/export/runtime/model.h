/* What the generated model.c gives the runtime. All variables are one vector, whose first entry is time. */
#include <stddef.h>

typedef struct { int count; const int *at; } List;

/* Fills `out` with the nonzeros of its one result. */
typedef void (*Function)(const double *in, double *out);

typedef struct { Function entries; List rows, columns; } Jacobian;

/* Sorted equations: loops in the torn variables, and then a formula for each other unknown. */
typedef struct {
  List torn, loop_ends, assigned;
  Function residuals, guesses, formulas;
  Jacobian jacobian;
} Program;

typedef struct {
  List targets, signs;
  const Program *reset; /* makes the states follow, if it sets a variable that is no state */
  int is_sampled, is_logged;
  const char *name;
} Clause;

typedef struct { const char *name; int position, sign, role; double low, high; } Variable;
enum { COMPUTED, INPUT, PARAMETER };

typedef struct {
  const char *guid, *libraries[2]; /* SUNDIALS' core, and IDA */
  int size, scratch; /* of the vector, and of the largest result of a function */
  const double *start, *low, *high, *nominal;
  double tolerance, max_step;
  int continues; /* conditions that hold at the start have already fired */
  int variable_count;
  const Variable *variables;
  List followers, follower_signs, leaders; /* start values that are parameters */
  const Program *initial, *running;

  List integrated; /* the states, and then the torn variables */
  int state_count;
  Function field;
  Jacobian field_jacobian;

  int clause_count, sample_count;
  const Clause *clauses;
  List operators, watched; /* for each relation of a When; those that can change between samples */
  Function excess, logic, updates, timing;

  int check_count;
  Function margins;
  const char *const *checks;
  Function conditioning; /* positive while the states that were chosen suit the constraints; may be NULL */
} Model;
enum { ABOVE, AT_LEAST, EQUAL, UNEQUAL };

extern const Model model;
