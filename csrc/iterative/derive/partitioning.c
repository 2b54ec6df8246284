#include "iterative/derive/partitioning.h"

int piece_count(Range size, int split) { return size.kind == RANGE_HEAD ? 1 + max_int(0, size.value - split) : 1; }

Range piece_at(Range size, int split, int index) {
  if (piece_count(size, split) == 1) {
    return size;
  }
  return index == 0 ? HEAD(split) : AT(split + index - 1);
}

static Term *piece_of_chain(Context *context, Term *chain, int first, Range rows, Range cols, int split) {
  Term *factor = chain->children[first];
  if (first == chain->count - 1) {
    return term_piece(context, factor, rows, cols, split);
  }
  Term *sum = term_zero(context, rows, cols);
  for (int i = 0; i < piece_count(factor->cols, split); i++) {
    Range inner = piece_at(factor->cols, split, i);
    Term *left = term_piece(context, factor, rows, inner, split);
    Term *right = term_is_zero(left) ? left : piece_of_chain(context, chain, first + 1, inner, cols, split);
    // A sum of pieces is multiplied out, so that each summand is one product of blocks.
    bool spreads = first + 2 < chain->count && !term_is_operator(left);
    for (int j = 0; !term_is_zero(right) && j < (spreads ? summand_count(right) : 1); j++) {
      sum = term_add(context, sum, term_multiply(context, left, spreads ? summand_at(right, j) : right));
    }
  }
  return sum;
}

static Term *piece_of_inverse(Context *context, Term *inverse, Range rows, Range cols, int split) {
  Term *inverted = inverse->children[0];
  if (piece_count(inverse->rows, split) > 1 &&
      (inverted->kind != TERM_BLOCK || inverted->block.operand->band != BAND_DIAGONAL)) {
    fail(context, STATUS_UNDERIVABLE, NOWHERE, "cannot partition %s; multiply the equation by %s instead",
         print_term(context, inverse, NOTATION_WHOLE), print_term(context, inverted, NOTATION_WHOLE));
  }
  Term *piece = term_piece(context, inverted, rows, cols, split);
  return term_is_zero(piece) ? piece : term_inverse(context, piece);
}

Term *term_piece(Context *context, Term *term, Range rows, Range cols, int split) {
  switch (term->kind) {
  case TERM_ZERO:
    return term_zero(context, rows, cols);
  case TERM_BLOCK:
    return block_with_ranges(context, term, term->rows.kind == RANGE_HEAD ? rows : block_rows(term),
                             term->cols.kind == RANGE_HEAD ? cols : block_cols(term));
  case TERM_CHAIN:
    return piece_of_chain(context, term, 0, rows, cols, split);
  case TERM_INVERSE:
    return piece_of_inverse(context, term, rows, cols, split);
  default:
    break;
  }
  ArenaMark mark = arena_mark(&context->scratch);
  Term **children = NEW_ARRAY(&context->scratch, Term *, term->count);
  for (int i = 0; i < term->count; i++) {
    bool scalar = term_is_scalar(term->children[i]);
    children[i] = term_piece(context, term->children[i], scalar ? UNIT : rows, scalar ? UNIT : cols, split);
  }
  Term *piece = term_rebuild(context, term, children);
  arena_release(&context->scratch, mark);
  return piece;
}

// A triangular system falls apart into substitution, as in the PME of thesis 2.1.
static Statement row_of_system(const Method *method, const Statement *statement, Range row, int split) {
  Context *context = method->context;
  Range size = statement->target->rows;
  Statement piece = {.target = term_piece(context, statement->target, row, UNIT, split),
                     .rhs = term_piece(context, statement->rhs, row, UNIT, split)};
  Term *coefficient = statement->coefficient;
  coefficient =
      term_is_scalar(coefficient) ? term_multiply(context, coefficient, term_identity(context, size)) : coefficient;
  for (int i = 0; i < piece_count(size, split); i++) {
    Range col = piece_at(size, split, i);
    Term *entry = knowledge_simplify(method->knowledge, term_piece(context, coefficient, row, col, split));
    if (range_equal(row, col)) {
      piece.coefficient = entry;
    } else {
      Term *other = term_piece(context, statement->target, col, UNIT, split);
      piece.rhs = term_subtract(context, piece.rhs, term_multiply(context, entry, other));
    }
  }
  piece.rhs = knowledge_simplify(method->knowledge, piece.rhs);
  piece.value = term_multiply(context, term_inverse(context, piece.coefficient), piece.rhs);
  return piece;
}

void statement_flatten(const Method *method, const Statement *statement, int split, Arena *arena, StatementList *flat) {
  Context *context = method->context;
  Range size = statement->target->rows;
  int count = piece_count(size, split);
  if (count == 1 || !statement->coefficient) {
    for (int i = 0; i < count; i++) {
      Range row = piece_at(size, split, i);
      Statement piece = {.target = term_piece(context, statement->target, row, UNIT, split),
                         .value = term_piece(context, statement->value, row, UNIT, split),
                         .start = statement->start};
      if (!term_is_zero(piece.target)) {
        PUSH(arena, *flat, piece);
      }
    }
    return;
  }
  bool backward = !term_is_scalar(statement->coefficient) &&
                  !band_within(fact_band(knowledge_band(method->knowledge, statement->coefficient)), BAND_LOWER);
  for (int i = 0; i < count; i++) {
    Range row = piece_at(size, split, backward ? count - 1 - i : i);
    if (!term_is_zero(term_piece(context, statement->target, row, UNIT, split))) {
      PUSH(arena, *flat, row_of_system(method, statement, row, split));
    }
  }
}

int banded_split(Context *context, Term *term, int otherwise) {
  TermList blocks = {0};
  term_collect_blocks(context, term, &blocks);
  int split = otherwise;
  for (int i = 0; i < blocks.count; i++) {
    const Block *block = &blocks.items[i]->block;
    Band band = block->operand->band;
    if (block->rows.kind == RANGE_HEAD && block->cols.kind == RANGE_AT && band_highest(band) < BAND_REACH) {
      split = min_int(split, block->cols.value - band_highest(band));
    } else if (block->rows.kind == RANGE_AT && block->cols.kind == RANGE_HEAD && band_lowest(band) > -BAND_REACH) {
      split = min_int(split, block->rows.value + band_lowest(band));
    }
  }
  return split;
}

// Calls `visit` with the pieces of a term one step later, and whether the step added them.
static void each_piece(Range rows, Range cols, int split, void (*visit)(Range, Range, bool, void *), void *data) {
  Range more_rows = range_shift(rows, 1);
  Range more_cols = range_shift(cols, 1);
  for (int j = 0; j < piece_count(more_cols, split); j++) {
    for (int i = 0; i < piece_count(more_rows, split); i++) {
      Range row = piece_at(more_rows, split, i);
      Range col = piece_at(more_cols, split, j);
      visit(row, col, range_equal(row, AT(rows.value)) || range_equal(col, AT(cols.value)), data);
    }
  }
}

typedef struct {
  Context *context;
  Operand *operand;
  TermList unknowns;
} UnknownSearch;

static void add_unknown(Range rows, Range cols, bool is_new, void *data) {
  UnknownSearch *search = data;
  Term *block = term_block(search->context, search->operand, rows, cols);
  block = block->cols.kind == RANGE_UNIT ? block : term_transpose(search->context, block);
  if (is_new && block->kind == TERM_BLOCK && term_list_find(&search->unknowns, block) < 0) {
    PUSH(&search->context->scratch, search->unknowns, block);
  }
}

TermList step_unknowns(const Method *method, int split) {
  UnknownSearch search = {.context = method->context};
  for (int i = 0; i < method->operation->declarations.count; i++) {
    search.operand = method->operation->declarations.items[i].operand;
    if (operand_grows(search.operand)) {
      each_piece(search.operand->rows, search.operand->cols, split, add_unknown, &search);
    }
  }
  return search.unknowns;
}

typedef struct {
  const Method *method;
  const Relation *relation;
  Step step;
} Flattening;

// The blocks that were there before the step must be the postcondition itself: that is the match of the function.
static void add_equation(Range rows, Range cols, bool is_new, void *data) {
  Flattening *flattening = data;
  const Method *method = flattening->method;
  Context *context = method->context;
  Term *whole = flattening->relation->difference;
  Term *block =
      term_expand_vectors(context, term_piece(context, term_shift(context, whole, 1), rows, cols, method->split));
  if (is_new) {
    block =
        knowledge_simplify(method->knowledge, block->cols.kind == RANGE_UNIT ? block : term_transpose(context, block));
    if (!term_is_zero(block)) {
      PUSH(&context->scratch, flattening->step.equations, ((StepEquation){flattening->relation, block}));
    }
  } else if (block != term_expand_vectors(context, term_piece(context, whole, rows, cols, method->split))) {
    fail(context, STATUS_UNDERIVABLE, flattening->relation->equation->at,
         "cannot derive %s: the earlier columns of this equation change when a step is added, so they are no smaller "
         "instance of the operation:\n  %s",
         method->operation->name, print_equation(context, block, NOTATION_PME));
  }
}

Step step_of(const Method *method) {
  Flattening flattening = {.method = method};
  for (int i = 0; i < method->relations.count; i++) {
    flattening.relation = &method->relations.items[i];
    const Term *whole = flattening.relation->difference;
    each_piece(whole->rows, whole->cols, method->split, add_equation, &flattening);
  }
  flattening.step.unknowns = step_unknowns(method, method->split);
  return flattening.step;
}
