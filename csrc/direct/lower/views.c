// Where the blocks of a direct method are stored: views of its operands, and workspace.
#include <string.h>

#include "direct/lower/program.h"

static bool is_taken(const Routine *routine, const char *name) {
  for (int i = 0; i < routine->program->variables.count; i++) {
    if (strcmp(routine->program->variables.items[i]->name, name) == 0) {
      return true;
    }
  }
  for (int i = 0; i < routine->problem->parameters.count; i++) {
    if (strcmp(routine->problem->parameters.items[i].name, name) == 0) {
      return true;
    }
  }
  return false;
}

const char *routine_fresh_name(const Routine *routine, const char *stem) {
  const char *name = stem;
  for (int number = 2; is_taken(routine, name); number++) {
    name = arena_format(routine->program->arena, "%s_%d", stem, number);
  }
  return name;
}

Variable *routine_variable(Routine *routine, const char *stem, VariableKind kind, VariableUse use) {
  return variable_add(routine->program, routine_fresh_name(routine, stem), kind, use);
}

static Expr *plus(Program *program, Expr *a, Expr *b) { return expr_is(a, 0) ? b : expr_new(program, EXPR_ADD, a, b); }

Body *body_open(Routine *routine, const Grid *grid, Code *code, Variable *sizes[MOST_AXES][MOST_PARTS + 1]) {
  Program *program = routine->program;
  Body *body = NEW(program->arena, Body);
  *body = (Body){program->context, routine->problem->direct, routine, program, grid, .code = code};
  Expr *zero = expr_integer(program, 0);
  body->unit = (Extent){NULL, zero, expr_integer(program, 1), true};
  Blas partition = {.op = OP_PARTITION};
  for (int axis = 0; axis < grid->problem->axis_count; axis++) {
    int count = grid_parts(grid, axis);
    Expr *offset = zero;
    for (int part = 0; part < count; part++) {
      Expr *size = expr_of(program, count > 1 ? sizes[axis][part] : routine->sizes[axis]);
      const char *name = count > 1 ? arena_format(program->arena, "%c%d", "ijlstu"[axis], part) : NULL;
      body->parts[axis][part] = (Extent){name ? routine_fresh_name(routine, name) : NULL, offset, size, count == 1};
      body->local[axis][part] = (Extent){NULL, zero, size, count == 1};
      offset = plus(program, offset, size);
      if (name) {
        PUSH(program->arena, partition.parts, &body->parts[axis][part]);
      }
    }
  }
  if (partition.parts.count > 0) {
    body_add(body, partition);
  }
  return body;
}

const Extent *body_extent(const Body *body, Range range) {
  int axis = 0;
  int part = 0;
  return grid_find_range(body->grid, range, &axis, &part) ? &body->parts[axis][part] : &body->unit;
}

static const Extent *local_extent(const Body *body, Range range) {
  int axis = 0;
  int part = 0;
  return grid_find_range(body->grid, range, &axis, &part) ? &body->local[axis][part] : &body->unit;
}

Expr *body_origin(const Body *body, Range range) {
  int axis = 0;
  int part = 0;
  if (!grid_find_range(body->grid, range, &axis, &part)) {
    return body->unit.offset;
  }
  Variable *origin = body->routine->origins[axis];
  Expr *offset = body->parts[axis][part].offset;
  return origin ? expr_new(body->program, EXPR_ADD, expr_of(body->program, origin), offset) : offset;
}

View view_of_array(const Body *body, Variable *variable, Range rows, Range cols, Structure structure) {
  return (View){variable, body_extent(body, rows), body_extent(body, cols), rows, cols, structure, false};
}

// The most indices that the range can have; NULL for one.
static Expr *bound_of(const Body *body, Range range) {
  int axis = 0;
  int part = 0;
  if (!grid_find_range(body->grid, range, &axis, &part)) {
    return NULL;
  }
  Expr *size = expr_of(body->program, body->routine->sizes[axis]);
  bool is_thin = body->grid->kind == GRID_LOOP && part > 0 && part < grid_parts(body->grid, axis) - 1;
  return is_thin ? expr_new(body->program, EXPR_MIN, expr_of(body->program, body->routine->block_size), size) : size;
}

static bool same_bound(const Expr *a, const Expr *b) {
  if (!a || !b) {
    return a == b;
  }
  return a->kind == b->kind && a->variable == b->variable && same_bound(a->right, b->right);
}

static bool is_listed(const VariableList *list, const Variable *variable) {
  for (int i = 0; i < list->count; i++) {
    if (list->items[i] == variable) {
      return true;
    }
  }
  return false;
}

static bool holds_operand(const Routine *routine, const Variable *variable) {
  for (int i = 0; i < routine->problem->parameters.count; i++) {
    if (routine->arrays[i] == variable) {
      return true;
    }
  }
  return false;
}

View view_of_workspace(Body *body, Range rows, Range cols, Structure structure) {
  Expr *most_rows = bound_of(body, rows);
  Expr *most_cols = bound_of(body, cols);
  Variable *found = NULL;
  for (int i = 0; !found && i < body->program->variables.count; i++) {
    Variable *variable = body->program->variables.items[i];
    if (variable->kind == VARIABLE_MATRIX && variable->use == USE_LOCAL && same_bound(variable->rows, most_rows) &&
        same_bound(variable->cols, most_cols) && !is_listed(&body->busy, variable) &&
        !is_listed(&body->held, variable) && !holds_operand(body->routine, variable)) {
      found = variable;
    }
  }
  if (!found) {
    found = routine_variable(body->routine, "W", VARIABLE_MATRIX, USE_LOCAL);
    found->rows = most_rows;
    found->cols = most_cols;
  }
  PUSH(body->program->arena, body->busy, found);
  return (View){found, local_extent(body, rows), local_extent(body, cols), rows, cols, structure, false};
}

static bool find_view(const Body *body, Term *block, View *view) {
  for (int i = body->placements.count - 1; i >= 0; i--) {
    if (body->placements.items[i].term == block) {
      *view = body->placements.items[i].view;
      return true;
    }
  }
  const BlockFacts *facts = facts_of(body->direct, block);
  if (facts && facts->grid) {
    *view = view_of_array(body, body->routine->arrays[facts->parameter], block->rows, block->cols, facts->structure);
  }
  return facts && facts->grid;
}

View view_of_block(Body *body, Term *block) {
  Term *stored = untransposed(body->context, block);
  View view = {0};
  if (!find_view(body, stored, &view)) {
    view = view_of_workspace(body, stored->rows, stored->cols, facts_of(body->direct, stored)->structure);
    PUSH(body->program->arena, body->held, view.variable);
    PUSH(body->program->arena, body->placements, ((Placement){stored, view}));
  }
  return stored == block ? view : view_transposed(view);
}

View view_transposed(View view) {
  view.transposed = !view.transposed && !view.structure.symmetric && view.structure.region != BAND_DIAGONAL;
  return view;
}

bool views_coincide(View a, View b) { return a.variable == b.variable && a.rows == b.rows && a.cols == b.cols; }

bool views_overlap(View a, View b) { return views_coincide(a, b) && (a.structure.region & b.structure.region); }

bool view_is_read(Body *body, View view, Term *term) {
  for (int i = 0; i < term->count; i++) {
    if (view_is_read(body, view, term->children[i])) {
      return true;
    }
  }
  View read = {0};
  return term->kind == TERM_BLOCK && find_view(body, untransposed(body->context, term), &read) &&
         views_overlap(view, read);
}

Expr *view_entry(const Body *body, View view) {
  if (view.variable->kind == VARIABLE_SCALAR) {
    return expr_of(body->program, view.variable);
  }
  return expr_slice(body->program, view.variable, (Slice){view.rows->offset, NULL}, (Slice){view.cols->offset, NULL});
}

void body_add(Body *body, Blas blas) {
  const Blas *kept = arena_copy(body->program->arena, &blas, 1, sizeof blas);
  code_add(body->program, body->code, (Instruction){.op = blas.op, .blas = kept});
}

void body_charge(Body *body, Rational factor, Range a, Range b, Range c) {
  PUSH(body->program->arena, body->charges, ((Charge){factor, 3, {a, b, c}, false}));
}
