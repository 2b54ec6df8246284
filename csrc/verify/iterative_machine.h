// Runs the program of an iterative method over the field, with its storage shared as an emitter would share it.
#ifndef KINDLING_VERIFY_ITERATIVE_MACHINE_H
#define KINDLING_VERIFY_ITERATIVE_MACHINE_H

#include "program/program.h"
#include "verify/expression.h"

// A call of a varying operator, with the `column_direction` of its vector.
typedef struct {
  const Operand *map;
  uint64_t direction;
} MadeCall;

typedef struct Machine Machine;
struct Machine {
  Evaluator evaluator; // first, so that its functions can find the machine
  const Program *program;
  Arena *arena;
  Matrix *values;           // by the id of a variable's storage
  int *integers;            // likewise
  const Variable **holders; // likewise: the variable whose value it has, if any
  int records;              // the length of the history of norms
  bool starts_cramped;      // the first `grow` makes the least room that will do, so that a few steps outgrow it
  LIST(MadeCall) calls;     // for the caller to check and to clear
  // Called before and after the body of each named part.
  void (*at_part)(Machine *machine, const Instruction *part, bool is_end);
};

typedef enum { FLOW_ON, FLOW_BREAK, FLOW_RETURN } Flow;

// No variable has a value yet. The caller sets `evaluator.decide` and `at_part`.
Machine machine_of(const Program *program);
void machine_set_integer(Machine *machine, const Variable *variable, int value);
// Gives memory to all variables, once the sizes are set.
void machine_make_room(Machine *machine);
// The storage of a variable that is about to get its value.
Matrix machine_claim(Machine *machine, const Variable *variable);
// Fails if it has no value, or is out of bounds. One row of a table is a vector like any other.
Matrix machine_place(Machine *machine, const Expr *place);
Flow machine_run(Machine *machine, const Code *code);
// Fails with a fault of the lowered program.
_Noreturn void machine_fault(const Machine *machine, const char *what, const char *name);

#endif
