// The lowered program: variables, expressions and instructions that an emitter only has to print.
// docs/program.md describes each to the authors of emitters. Indices count from 0, and spans leave out their end.
#ifndef KINDLING_PROGRAM_PROGRAM_H
#define KINDLING_PROGRAM_PROGRAM_H

#include "iterative/derive/algorithm.h"

typedef struct Expr Expr;
typedef struct Variable Variable;
typedef struct Instruction Instruction;

typedef enum {
  VARIABLE_INTEGER,
  VARIABLE_SCALAR,
  VARIABLE_VECTOR,   // as long as an axis
  VARIABLE_COLUMNS,  // a growing number of such vectors
  VARIABLE_LIST,     // a growing number of scalars
  VARIABLE_TABLE,    // a matrix that grows both ways
  VARIABLE_OPERATOR, // a matrix that is only applied or solved with
  VARIABLE_MATRIX,   // a dense matrix of a direct method
} VariableKind;

typedef enum { USE_LOCAL, USE_SIZE, USE_INPUT, USE_OUTPUT, USE_INPUT_OUTPUT } VariableUse;

// One summand of an operator that is assembled before the loop.
typedef struct {
  Expr *coefficient;
  Variable *source; // NULL for the identity
  Band part;        // BAND_FULL, BAND_DIAGONAL or a strict triangle, of the source as it is stored
  bool transposed;
} OperatorPart;

struct Variable {
  int id; // index in the program's variables
  const char *name;
  VariableKind kind;
  VariableUse use;
  Expr *rows, *cols;      // NULL where the size is 1
  Variable *storage;      // the variable whose memory it uses: itself, or one that is not live at the same time
  const Operand *operand; // what it holds, if anything of the description's
  // Of operators.
  Band band;
  bool symmetric, applied, applied_transposed, solved, solved_transposed, needs_entries;
  LIST(OperatorPart) parts;
};

typedef LIST(Variable *) VariableList;

// All of a dimension without `from`; one index without `to`.
typedef struct {
  Expr *from, *to;
} Slice;

typedef enum {
  EXPR_NUMBER,
  EXPR_PLACE, // a variable, or the part of it that `rows` and `cols` pick
  EXPR_ADD,
  EXPR_SUBTRACT,
  EXPR_MULTIPLY,
  EXPR_DIVIDE,
  EXPR_NEGATE,
  EXPR_SQRT,
  EXPR_MIN,
  EXPR_MAX,
  EXPR_POWER_OF_TWO, // the largest that is not above its positive argument
  EXPR_EPSILON,
  EXPR_HUGE, // the largest finite number
  EXPR_NAN,
  EXPR_LESS,
  EXPR_LESS_EQUAL,
  EXPR_EQUAL,
  EXPR_AND,
  EXPR_OR,
  EXPR_NOT,
  EXPR_BOUNDED,  // no entry of the place `left` is NaN or above `right` in magnitude
  EXPR_SINGULAR, // the factored operator `left` cannot be solved with
} ExprKind;

struct Expr {
  ExprKind kind;
  bool is_integer;
  Rational number;
  Variable *variable;
  Slice rows, cols;
  Expr *left, *right;
};

typedef enum {
  OP_ASSIGN,     // target = value, a scalar or an integer
  OP_FILL,       // every entry of target = value
  OP_COMBINE,    // target = the sum of `terms`; target may be among them
  OP_APPLY,      // target = matrix source, for an operator
  OP_SOLVE,      // target = inv(matrix) source, for an operator
  OP_PROJECT,    // target = matrix' source, for columns
  OP_ACCUMULATE, // target += value matrix source, for columns or a table
  OP_SUBSTITUTE, // target = inv(matrix) source, for a table whose `band` is triangular or diagonal
  OP_SWEEP,    // modified Gram-Schmidt of target against matrix, with the dual basis `other` and the divisors `source`
  OP_DOT,      // target = other' source
  OP_NORM,     // target = norm(source), without overflow
  OP_MOVE,     // target takes over the contents of source, which is left undefined
  OP_REDUCE,   // the inner products of `body` wait together, while `otherwise` runs
  OP_ASSEMBLE, // builds the operator target from its parts
  OP_FACTOR,   // prepares the operator target for solves
  OP_GROW,     // gives the variables that grow their sizes, keeping their entries; new ones are 0
  OP_RECORD,   // appends value to the history of norms
  OP_IF,
  OP_WHILE,
  OP_BREAK,
  OP_RETURN,
  OP_PASS,    // runs `body` row by row; only in a fused program
  OP_BLOCKED, // a kernel of a direct method, which `blas` describes
} Opcode;

typedef LIST(Instruction *) Code;

typedef struct {
  Expr *coefficient, *source;
} ScaledPlace;

struct Instruction {
  Opcode op;
  Expr *target, *value, *matrix, *source, *other, *coefficients; // `value` is also the condition
  LIST(ScaledPlace) terms;
  bool transposed; // of `matrix`
  Band band;
  Code body, otherwise;
  const char *comment;
  const Statement *equation; // what this and the next instructions compute, `shift` steps on
  int shift;
  Notation notation;
  const struct Blas *blas;
  const struct Assignment *assignment; // as `equation`, in a direct method
};

typedef enum { PROGRAM_SOLVER, PROGRAM_ITERATION, PROGRAM_DIRECT } ProgramKind;

enum { FLAG_CONVERGED, FLAG_MAXIT, FLAG_SINGULAR, FLAG_STAGNATION, FLAG_BREAKDOWN };

// The frame's variables, for an emitter that gives them a type or default of its own.
typedef enum {
  FRAME_MATRIX,
  FRAME_RHS,
  FRAME_SOLUTION,
  FRAME_TOL,
  FRAME_MAXIT,
  FRAME_BOUND, // m or eps
  FRAME_FLAG,
  FRAME_RELRES,
  FRAME_ITER,
  FRAME_STEP, // k; it is `iter` unless the solver restarts
  FRAME_SCALE,
  FRAME_LIMIT,
  FRAME_CAPACITY,
  FRAME_COUNT
} FrameVariable;

typedef struct Program {
  Context *context;
  Arena *arena;
  ProgramKind kind;
  VariableList variables;
  VariableList arguments; // a solver's OTHER, or all the inputs of another method
  LIST(Expr *) results;   // the outputs of a method that is no solver
  Variable *frame[FRAME_COUNT];
  Code main; // the whole routine. It holds the next three, which a host with a frame of its own can use alone
  Code prepare, start, step;
  Expr *guard_square;     // the squared norm that the guard reads, at the head of the loop
  Expr *reference_square; // the squared norm of x, for a guard on a difference
  int guard_first_step;
  int steps_ahead; // how many indices beyond k the variables that grow need
  int restart;     // the steps after which a solver starts afresh, or 0
  bool scaled;     // whether a solver may scale b and x
  bool may_end;    // a breakdown is then the regular end of the space
} Program;

Program *program_open(Context *context, Arena *arena, ProgramKind kind);
Variable *variable_add(Program *program, const char *name, VariableKind kind, VariableUse use);
bool variable_grows(const Variable *variable);
bool program_grows(const Program *program);
// The variable that holds the length of an axis.
Variable *axis_variable(Program *program, Range axis);

Expr *expr_integer(Program *program, int value);
Expr *expr_real(Program *program, Rational value);
Expr *expr_of(Program *program, Variable *variable);
Expr *expr_slice(Program *program, Variable *variable, Slice rows, Slice cols);
// An operation on up to two arguments, without the plainly idle ones: x + 0, 1 x, and sums of integer constants.
Expr *expr_new(Program *program, ExprKind kind, Expr *left, Expr *right);
bool expr_is(const Expr *expr, int value);

Instruction *code_add(Program *program, Code *code, Instruction instruction);
void code_append(Program *program, Code *code, const Code *more);
Instruction *code_assign(Program *program, Code *code, Variable *target, Expr *value);
// Returns the instruction, whose `body` the caller fills.
Instruction *code_if(Program *program, Code *code, Expr *condition);
Instruction *code_copy(Program *program, Code *code, Expr *target, Expr *coefficient, Expr *source);
void combine_add(Program *program, Instruction *combine, Expr *coefficient, Expr *source);

#endif
