// The calls of kindling.suite, for the drivers of emitted C and PETSc.
#ifndef CALLS_H
#define CALLS_H

enum { ABSENT = -1, DENSE, SPARSE, PRODUCT, INVERSE };

// Each array is allocated at its exact size, so that a sanitizer sees any access beyond it.
typedef struct {
  int form, rows, cols;
  double *entries;    // column by column
  int *row_ptr, *col; // with `val`; zeros are left out only if the form is SPARSE
  double *val;
} Argument;

typedef void Job(Argument *arguments);

// Makes every call of calls.txt with each job in turn. Results go to standard output.
void run_calls(Job *const *jobs, int count);

// Multiplies by the argument `data`, or solves with it if its form is INVERSE.
void apply_argument(void *data, int transposed, const double *in, double *out);

// Starts the line of a result. Returns whether outputs must follow.
int report(int error);
void report_matrix(const char *name, int rows, int cols, const double *entries, int ld);
void report_number(const char *name, double value);

// A copy with a gap of NaN below each column, or for no entries an array of NaN.
double *with_gaps(const double *entries, int rows, int cols, int ld);
// Ends the program if anything was written into the gaps. Frees the array.
void check_gaps(double *array, int rows, int cols, int ld);

#endif
