// The routines and blocked kernels of a direct method, as the tables that docs/program.md describes.
#include "bind/direct.h"

static const char *region_name(unsigned region) {
  static const char *const names[] = {
      [REGION_BELOW] = "strict_lower", [REGION_DIAGONAL] = "diagonal", [REGION_LOWER] = "lower",
      [REGION_ABOVE] = "strict_upper", [REGION_UPPER] = "upper",       [REGION_ALL] = "all"};
  return names[region];
}

static void set_structure(lua_State *L, Structure structure) {
  set_string(L, "region", region_name(structure.region));
  set_boolean(L, "symmetric", structure.symmetric);
  set_boolean(L, "unit", structure.unit);
}

static void push_extent(const Converter *converter, const Extent *extent) {
  lua_createtable(converter->L, 0, 4);
  set_string(converter->L, "name", extent->name);
  set_boolean(converter->L, "all", extent->is_all);
  set_expr(converter, "offset", extent->offset);
  set_expr(converter, "size", extent->size);
}

static void push_view(const Converter *converter, View view) {
  lua_State *L = converter->L;
  lua_createtable(L, 0, 8);
  set_string(L, "kind", "view");
  set_variable(converter, "variable", view.variable);
  set_boolean(L, "transposed", view.transposed);
  set_structure(L, view.structure);
  push_extent(converter, view.rows);
  lua_setfield(L, -2, "rows");
  push_extent(converter, view.cols);
  lua_setfield(L, -2, "cols");
}

static void set_view(const Converter *converter, const char *key, View view) {
  if (view.variable) {
    push_view(converter, view);
    lua_setfield(converter->L, -2, key);
  }
}

static void set_exprs(const Converter *converter, const char *key, const ExprList *exprs) {
  lua_createtable(converter->L, exprs->count, 0);
  for (int i = 0; i < exprs->count; i++) {
    push_expr(converter, exprs->items[i]);
    append_value(converter->L);
  }
  lua_setfield(converter->L, -2, key);
}

static void set_call(const Converter *converter, const Blas *call) {
  lua_State *L = converter->L;
  set_string(L, "routine", call->callee->name);
  set_exprs(converter, "sizes", &call->sizes);
  set_exprs(converter, "origins", call->callee->may_fail ? &call->origins : &(ExprList){0});
  lua_newtable(L);
  for (int i = 0; i < call->arrays.count; i++) {
    if (call->scalars.items[i]) {
      push_expr(converter, call->scalars.items[i]);
    } else {
      push_view(converter, call->arrays.items[i]);
    }
    append_value(L);
  }
  lua_setfield(L, -2, "arguments");
}

void blas_set_fields(const Converter *converter, const Blas *blas) {
  static const char *const kinds[] = {
      [BLAS_FILL] = "laset",
      [BLAS_COPY] = "lacpy",
      [BLAS_AXPY] = "axpy",
      [BLAS_SCALE] = "scal",
      [BLAS_SHIFT] = "shift",
      [BLAS_GEMM] = "gemm",
      [BLAS_GEMMT] = "gemmt",
      [BLAS_SYRK] = "syrk",
      [BLAS_SYR2K] = "syr2k",
      [BLAS_SYMM] = "symm",
      [BLAS_TRMM] = "trmm",
      [BLAS_TRSM] = "trsm",
      [BLAS_DIMM] = "dimm",
      [BLAS_DISM] = "dism",
      [BLAS_CALL] = "call",
      [BLAS_PARTITION] = "partition",
      [BLAS_TEST_PIVOT] = "test_pivot",
      [BLAS_TEST_DIAGONAL] = "test_diagonal",
  };
  lua_State *L = converter->L;
  BlasKind kind = blas->kind;
  set_string(L, "kind", kinds[kind]);
  set_view(converter, "target", blas->target);
  set_view(converter, "a", blas->a);
  set_view(converter, "b", blas->b);
  set_expr(converter, kind == BLAS_TEST_PIVOT ? "value" : "alpha", blas->alpha);
  set_string(L, "region", region_name(blas->region));
  if (kind >= BLAS_GEMM && kind <= BLAS_SYMM) {
    set_integer(L, "beta", blas->adds);
  }
  if (kind >= BLAS_SYMM && kind <= BLAS_DISM) {
    set_string(L, "side", blas->on_right ? "right" : "left");
  }
  if (kind == BLAS_TEST_PIVOT || kind == BLAS_TEST_DIAGONAL) {
    set_boolean(L, "positive", blas->positive);
    set_exprs(converter, "index", &blas->index);
  } else if (kind == BLAS_CALL) {
    set_call(converter, blas);
  } else if (kind == BLAS_PARTITION) {
    lua_newtable(L);
    for (int i = 0; i < blas->parts.count; i++) {
      push_extent(converter, blas->parts.items[i]);
      append_value(L);
    }
    lua_setfield(L, -2, "parts");
  }
}

static void set_variables(const Converter *converter, const char *key, Variable *const *variables, int count) {
  lua_newtable(converter->L);
  for (int i = 0; i < count; i++) {
    lua_rawgeti(converter->L, converter->variables, variables[i]->id + 1);
    append_value(converter->L);
  }
  lua_setfield(converter->L, -2, key);
}

// Leaves the routine on top of its variables.
static Converter push_routine(lua_State *L, const Routine *routine) {
  int axis_count = routine->problem->axis_count;
  program_push(L, routine->program, NULL);
  lua_getfield(L, -1, "variables");
  lua_insert(L, -2);
  Converter converter = {.L = L, .variables = lua_gettop(L) - 1};
  set_string(L, "name", routine->name);
  set_string(L, "solves", problem_text(routine->problem));
  set_boolean(L, "may_fail", routine->may_fail);
  set_variables(&converter, "sizes", routine->sizes, axis_count);
  set_variables(&converter, "origins", routine->origins, routine->may_fail && routine->origins[0] ? axis_count : 0);
  set_variable(&converter, "block_size", routine->block_size);
  return converter;
}

void direct_program_push(lua_State *L, const DirectProgram *program) {
  Converter converter = push_routine(L, program->entry);
  lua_newtable(L);
  for (int i = 0; i < program->entry->problem->parameters.count; i++) {
    const Interface *operand = &program->operands[i];
    lua_newtable(L);
    set_string(L, "name", operand->parameter->name);
    set_boolean(L, "output", operand->parameter->is_output);
    set_variable(&converter, "variable", operand->variable);
    set_structure(L, operand->parameter->structure);
    append_value(L);
  }
  lua_setfield(L, -2, "operands");
  lua_newtable(L);
  for (int i = 0; i < program->helpers.count; i++) {
    push_routine(L, program->helpers.items[i]);
    lua_remove(L, -2);
    append_value(L);
  }
  lua_setfield(L, -2, "routines");
  lua_remove(L, -2);
}
