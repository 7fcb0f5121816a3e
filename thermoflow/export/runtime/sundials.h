/* The libraries come without headers. These hold for SUNDIALS 7, with indices of 32 or 64 bits. */
#define SUNDIALS_FUNCTIONS(X)                                                                              \
  X(int, SUNContext_Create, int, void **)                                                                  \
  X(int, SUNContext_ClearErrHandlers, void *)                                                              \
  X(int, SUNContext_Free, void **)                                                                         \
  X(void *, N_VNew_Serial, long long, void *)                                                              \
  X(void, N_VDestroy, void *)                                                                              \
  X(double *, N_VGetArrayPointer, void *)                                                                  \
  X(void *, SUNDenseMatrix, long long, long long, void *)                                                  \
  X(double *, SUNDenseMatrix_Data, void *)                                                                 \
  X(void, SUNMatDestroy, void *)                                                                           \
  X(void *, SUNLinSol_Dense, void *, void *, void *)                                                       \
  X(int, SUNLinSolFree, void *)                                                                            \
  X(void *, IDACreate, void *)                                                                             \
  X(void, IDAFree, void **)                                                                                \
  X(int, IDAInit, void *, int (*)(double, void *, void *, void *, void *), double, void *, void *)         \
  X(int, IDAReInit, void *, double, void *, void *)                                                        \
  X(int, IDASVtolerances, void *, double, void *)                                                          \
  X(int, IDASetUserData, void *, void *)                                                                   \
  X(int, IDASetLinearSolver, void *, void *, void *)                                                       \
  X(int, IDASetStopTime, void *, double)                                                                   \
  X(int, IDASetMaxStep, void *, double)                                                                    \
  X(int, IDASetJacFn, void *, int (*)(double, double, void *, void *, void *, void *, void *, void *, void *, void *)) \
  X(int, IDARootInit, void *, int, int (*)(double, void *, void *, double *, void *))                      \
  X(int, IDASolve, void *, double, double *, void *, void *, int)

#define DECLARED(result, name, ...) extern result (*name)(__VA_ARGS__);
SUNDIALS_FUNCTIONS(DECLARED)
enum { IDA_NORMAL = 1, TOO_MUCH_WORK = -1, ROOT_FOUND = 2 };
