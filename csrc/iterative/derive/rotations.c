// A small table G that is orthonormal and upper Hessenberg is a product of rotations, one a step. With the cosines on
// the diagonal of C, those of the step before on that of Cp, and the sines below the diagonal of Sn:
//
//   B = G T, with T upper triangular        L K = Cp B, where L = I_ + Sn; and T = C K + Sn' B. A column of K is that
//                                           of B, each entry after the rotations before its own
//   S (I_ - J_) = G D, Lower[G' S]          D = C F and F J_ = -Sn F, where F holds the signed lengths of S's columns
//   B Y = S e_0 e' - S J_                   T Y has the entries of D in each column
//   V G, or V S, for vectors V              W C + V Sn, or W F, where W holds V times the last column of the rotations
//
// The description's own equations then give G and S, which mostly nothing reads.
#include "iterative/derive/extension.h"

typedef struct {
  Method *method;
  Context *context;
  Extension *extension;
  const TermList *waiting; // the tables that are not yet held as rotations, this one among them
  int at;
  Term *g, *t, *factored; // factored = G T
  Term *c, *previous, *sines;
  Term *s, *d, *lengths; // NULL without the second rule
  Term *step_factor;     // a number: S (I_ - J_) = step_factor G D
} Rotations;

static Term *times(Context *context, Term *a, Term *b) {
  return term_expand_vectors(context, term_multiply(context, a, b));
}

static Term *entry(Context *context, const Term *table, int row, int col) {
  return block_with_ranges(context, table, AT(row), AT(col));
}

// J_, or I_: the m + 1 by m block.
static Term *tall(Context *context, Operand *constant) { return term_block(context, constant, HEAD(1), HEAD(0)); }

static Term *added(Rotations *rotations, const char *letter, Operand shape) {
  return term_operand(rotations->context, extension_operand(rotations->extension, rotations->g, letter, shape));
}

static Operand table(Role role, int more_rows, int more_cols, Band band) {
  return (Operand){.role = role, .rows = HEAD(more_rows), .cols = HEAD(more_cols), .band = band};
}

static void define(Rotations *rotations, const Term *defined, Term *left, Term *right) {
  extension_equation(rotations->extension, left, right, defined ? defined->block.operand : NULL, rotations->at);
}

static void add_formula(Rotations *rotations, Term *target, Term *value) {
  PUSH(&rotations->context->keep, rotations->extension->formulas, ((Statement){.target = target, .value = value}));
}

#define EXPLAIN(rotations, ...)                                                                                        \
  extension_explain((rotations)->extension, (Clause[]){__VA_ARGS__}, COUNT_OF(((Clause[]){__VA_ARGS__})))
static Clause whole(Term *term) { return clause_term(term, NOTATION_WHOLE); }

static bool is_output(const Term *term, Range rows, Range cols) {
  return term->kind == TERM_BLOCK && !term->block.transposed && term->block.operand->role == ROLE_OUTPUT &&
         range_equal(term->block.operand->rows, rows) && range_equal(term->block.operand->cols, cols) &&
         range_equal(term->rows, rows) && range_equal(term->cols, cols);
}

static bool is_upper_output(const Term *term, Range size) {
  return is_output(term, size, size) && band_within(term->block.operand->band, BAND_UPPER);
}

// A summand of an equation as `first` times `last`, and what the equation makes that product equal to.
typedef struct {
  Term *first, *last, *value;
} Isolated;

static bool isolate(Context *context, Term *difference, int index, Isolated *isolated) {
  Term *summand = summand_at(difference, index);
  Monomial monomial = monomial_of(context, summand);
  if (monomial.chain.count < 2 || monomial.scalars.count > 0) {
    return false;
  }
  Term *factor = term_negate(context, term_inverse(context, monomial_scalar(context, &monomial)));
  *isolated = (Isolated){term_product(context, monomial.chain.items, monomial.chain.count - 1),
                         monomial.chain.items[monomial.chain.count - 1],
                         times(context, factor, term_subtract(context, difference, summand))};
  return true;
}

typedef bool (*RotationRule)(Rotations *rotations, const Isolated *isolated, Equation *equation);

// Tries the rule on each summand of each of the description's equations, until it applies.
static bool apply_once(Rotations *rotations, RotationRule rule) {
  for (int i = 0; i < rotations->extension->described->post.count; i++) {
    Term *difference = term_expand_vectors(rotations->context, rotations->method->relations.items[i].difference);
    for (int j = 0; j < summand_count(difference); j++) {
      Isolated isolated;
      Equation equation = rotations->extension->operation.post.items[i];
      if (isolate(rotations->context, difference, j, &isolated) && rule(rotations, &isolated, &equation)) {
        rotations->extension->operation.post.items[i] = equation;
        return true;
      }
    }
  }
  return false;
}

// The matrix that is factored needs a name, so that its band can cut its columns short.
static Term *named_table(Rotations *rotations, Band band) {
  Term *factored = rotations->factored;
  if (factored->kind == TERM_BLOCK) {
    return factored;
  }
  Term *name = added(rotations, "N", table(ROLE_OUTPUT, 1, 0, band));
  define(rotations, name, name, factored);
  EXPLAIN(rotations, clause_words("a name for what is factored"));
  return name;
}

static void narrow_triangle(Rotations *rotations, const Fact *of_factored) {
  Context *context = rotations->context;
  Band band = band_between(0, min_int(band_highest(of_factored->band) + 1, BAND_REACH));
  rotations->t->block.operand->band &= band;
  Term *product = term_multiply(context, term_transpose(context, rotations->g), rotations->factored);
  const char *reason = "each rotation widens the band by one diagonal";
  knowledge_learn(rotations->method->knowledge, fact_new(context, rotations->t, NULL, band, reason, &of_factored, 1));
  knowledge_learn(rotations->method->knowledge, fact_new(context, product, NULL, band, reason, &of_factored, 1));
}

// The one new way to solve: s kappa = c beta and c^2 + s^2 = 1.
static void add_new_rotation(Rotations *rotations, Term *kappa, Term *beta) {
  Context *context = rotations->context;
  Term *length = entry(context, rotations->t, 0, 0);
  Term *cosine = entry(context, rotations->c, 0, 0);
  Term *sine = entry(context, rotations->sines, 1, 0);
  Term *square = term_add(context, times(context, kappa, kappa), times(context, beta, beta));
  add_formula(rotations, length, term_function(context, TERM_SQRT, square));
  add_formula(rotations, cosine, times(context, kappa, term_inverse(context, length)));
  add_formula(rotations, sine, times(context, beta, term_inverse(context, length)));
  add_formula(rotations, entry(context, rotations->g, 0, 0),
              times(context, entry(context, rotations->previous, 0, 0), cosine));
  add_formula(rotations, entry(context, rotations->g, 1, 0), sine);
}

static void add_rotations(Rotations *rotations, Band band) {
  Context *context = rotations->context;
  Term *b = named_table(rotations, band);
  Term *c = rotations->c = added(rotations, "C", table(ROLE_OUTPUT, 0, 0, BAND_DIAGONAL));
  Term *sines = rotations->sines = added(rotations, "Sn", table(ROLE_OUTPUT, 1, 0, band_single(-1)));
  Term *previous = rotations->previous = added(rotations, "Cp", table(ROLE_FIRST_COLUMN, 1, 1, BAND_DIAGONAL));
  Operand bidiagonal = table(ROLE_OUTPUT, 1, 0, band_between(-1, 0));
  bidiagonal.unit_diagonal = true;
  Term *e = added(rotations, "L", bidiagonal);
  Term *k = added(rotations, "K", table(ROLE_OUTPUT, 0, 0, band_between(0, max_int(0, band_highest(band)))));
  Term *shift = tall(context, context->shift);
  Term *sines_t = term_transpose(context, sines);

  define(rotations, NULL, term_add(context, times(context, c, c), times(context, sines_t, sines)),
         term_identity(context, HEAD(0)));
  EXPLAIN(rotations, whole(rotations->g),
          clause_words(" is orthonormal and upper Hessenberg, and so a product of rotations, with the cosines in "),
          whole(c), clause_words(" and the sines in "), whole(sines));
  define(rotations, previous, times(context, previous, shift), times(context, shift, c));
  EXPLAIN(rotations, whole(previous), clause_words(" holds the cosines of the step before, and 1 at first"));
  extension_setup(rotations->extension, previous->block.operand, term_one(context), rotations->at);
  define(rotations, e, e, term_add(context, tall(context, context->identity), sines));
  EXPLAIN(rotations, clause_words("a name for the coefficients of the next equation"));
  define(rotations, k, times(context, e, k), times(context, previous, b));
  EXPLAIN(rotations, whole(k), clause_words(" holds each entry of "), whole(b),
          clause_words(" after the rotations before its own; the last row says that the new rotation leaves a zero"));
  define(rotations, rotations->t, rotations->t, term_add(context, times(context, c, k), times(context, sines_t, b)));
  EXPLAIN(rotations, clause_words("its own rotation then gives the entry of "), whole(rotations->t),
          clause_words(" in "),
          clause_equation(rotations->factored, times(context, rotations->g, rotations->t), NOTATION_WHOLE));
  add_new_rotation(rotations, entry(context, k, 0, 0), entry(context, b, 1, 0));
  if (band_highest(band) == BAND_REACH) {
    Rotating rotating = {entry(context, c, 0, 0),
                         entry(context, sines, 1, 0),
                         block_with_ranges(context, b, HEAD(1), AT(0)),
                         block_with_ranges(context, k, HEAD(0), AT(0)),
                         block_with_ranges(context, rotations->t, HEAD(0), AT(0)),
                         entry(context, k, 0, 0)};
    PUSH(&context->keep, rotations->extension->rotatings, rotating);
  }
}

static bool mentions_waiting(const Rotations *rotations, const Term *term) {
  bool mentions = false;
  for (int i = 0; !mentions && i < rotations->waiting->count; i++) {
    mentions = term_mentions(term, rotations->waiting->items[i]->block.operand);
  }
  return mentions;
}

static bool factorization_rule(Rotations *rotations, const Isolated *isolated, Equation *equation) {
  if (isolated->first != rotations->g || !is_upper_output(isolated->last, HEAD(0)) ||
      !(isolated->last->block.operand->band & BAND_STRICTLY_UPPER) || equation->defines ||
      mentions_waiting(rotations, isolated->value)) {
    return false;
  }
  const Fact *band = knowledge_band(rotations->method->knowledge, isolated->value);
  if (!band || band_lowest(band->band) != -1) {
    return false;
  }
  rotations->t = isolated->last;
  rotations->factored = isolated->value;
  rotations->at = equation->at;
  equation->defines = rotations->g->block.operand;
  narrow_triangle(rotations, band);
  add_rotations(rotations, band->band);
  return true;
}

// The number that makes `term` of `pattern`, or NULL.
static Term *multiple_of(Context *context, Term *term, Term *pattern) {
  for (int i = 0; i < summand_count(term); i++) {
    Monomial monomial = monomial_of(context, summand_at(term, i));
    Term *factor = term_number(context, monomial.coefficient);
    if (times(context, factor, pattern) == term) {
      return factor;
    }
  }
  return NULL;
}

static Term *upper_output_in(Context *context, Term *term) {
  TermList blocks = {0};
  term_collect_blocks(context, term, &blocks);
  for (int i = 0; i < blocks.count; i++) {
    Term *operand = term_operand(context, blocks.items[i]->block.operand);
    if (blocks.items[i]->block.operand->role == ROLE_OUTPUT && is_upper_output(operand, HEAD(1))) {
      return operand;
    }
  }
  return NULL;
}

// Each column of S is what is left of the first once it is orthogonal to G: a multiple of the rotations' last column.
static bool projection_rule(Rotations *rotations, const Isolated *isolated, Equation *equation) {
  Context *context = rotations->context;
  Term *d = isolated->last;
  Term *s = isolated->first == rotations->g ? upper_output_in(context, isolated->value) : NULL;
  if (!s || !is_output(d, HEAD(0), HEAD(0)) || d->block.operand->band != BAND_DIAGONAL) {
    return false;
  }
  Term *shift = tall(context, context->shift);
  Term *difference = times(context, s, term_subtract(context, tall(context, context->identity), shift));
  Term *factor = multiple_of(context, isolated->value, difference);
  Term *gram = term_multiply(context, term_transpose(context, rotations->g), s);
  if (!factor || !band_within(fact_band(knowledge_band(rotations->method->knowledge, gram)), BAND_LOWER)) {
    return false;
  }
  equation->defines = s->block.operand;
  rotations->at = equation->at;
  rotations->s = s;
  rotations->d = d;
  rotations->step_factor = term_inverse(context, factor);
  Term *lengths = rotations->lengths = added(rotations, "F", table(ROLE_FIRST_COLUMN, 1, 1, BAND_DIAGONAL));
  Term *earlier = block_with_ranges(context, lengths, HEAD(0), HEAD(0));
  define(rotations, lengths, times(context, lengths, shift),
         term_negate(context, times(context, rotations->sines, earlier)));
  EXPLAIN(rotations, clause_words("by "), clause_fact("LowerTriangular", gram, NOTATION_WHOLE),
          clause_words(", each column of "), whole(s),
          clause_words(" is a multiple of the last column of the rotations; "), whole(lengths),
          clause_words(" holds these multiples, and so the columns' lengths, and "), whole(earlier),
          clause_words(" all but the last"));
  extension_setup(rotations->extension, lengths->block.operand, term_first_block(context, s->block.operand),
                  rotations->at);
  define(rotations, d, d, times(context, factor, times(context, rotations->c, earlier)));
  EXPLAIN(rotations, clause_words("from "), clause_words(equation->text), clause_words(", times "),
          whole(term_transpose(context, rotations->g)));
  return true;
}

// The steps along G add up.
static bool coefficient_rule(Rotations *rotations, const Isolated *isolated, Equation *equation) {
  Context *context = rotations->context;
  Term *y = isolated->last;
  if (isolated->first != rotations->factored || !is_upper_output(y, HEAD(0))) {
    return false;
  }
  Term *ones = term_block(context, context->ones, HEAD(0), UNIT);
  Term *row = term_transpose(context, ones);
  Term *first = times(context, block_with_ranges(context, rotations->s, HEAD(1), FIRST), row);
  Term *sum = term_subtract(context, first, times(context, rotations->s, tall(context, context->shift)));
  Term *factor = multiple_of(context, isolated->value, sum);
  if (!factor) {
    return false;
  }
  equation->is_unsolved = true;
  rotations->at = equation->at;
  Term *steps = added(rotations, "Z", (Operand){.role = ROLE_OUTPUT, .rows = HEAD(0), .cols = UNIT, .band = BAND_FULL});
  define(rotations, steps, steps,
         times(context, times(context, factor, rotations->step_factor), times(context, rotations->d, ones)));
  EXPLAIN(rotations, clause_words("a name for the list of the steps"));
  Term *spread = term_multiply(context, steps, row);
  define(rotations, y, times(context, rotations->t, y),
         term_add(context, term_function(context, TERM_DIAGONAL, spread),
                  term_function(context, TERM_STRICT_UPPER, spread)));
  EXPLAIN(rotations, clause_words("from "), clause_words(equation->text), clause_words(", times "),
          whole(term_transpose(context, rotations->g)), clause_words(": the steps add up"));
  return true;
}

// The vectors times the last column of the rotations so far.
static Term *rotated_vectors(Rotations *rotations, Term *vectors) {
  Context *context = rotations->context;
  Operand shape = {.role = ROLE_FIRST_COLUMN, .rows = vectors->rows, .cols = HEAD(1), .band = BAND_FULL};
  Term *owner = term_multiply(context, vectors, rotations->g);
  int count = rotations->extension->operation.declarations.count;
  Term *w = term_operand(context, extension_operand(rotations->extension, owner, "W", shape));
  if (operation_setup_of(&rotations->extension->operation, w->block.operand)) {
    rotations->extension->operation.declarations.count = count;
    return w;
  }
  Term *shift = tall(context, context->shift);
  Term *kept[] = {block_with_ranges(context, w, w->rows, HEAD(0)), term_transpose(context, shift), rotations->sines};
  Term *taken[] = {vectors, shift, rotations->c};
  define(rotations, w, times(context, w, shift),
         term_subtract(context, term_product(context, taken, 3), term_product(context, kept, 3)));
  EXPLAIN(rotations, whole(w), clause_words(" holds "), whole(vectors),
          clause_words(" times the last column of the rotations so far"));
  Term *first = term_multiply(context, vectors, term_block(context, context->identity, HEAD(1), FIRST));
  extension_setup(rotations->extension, w->block.operand, first, rotations->at);
  return w;
}

static bool are_vectors(const Term *term) { return term->rows.kind == RANGE_AXIS && range_equal(term->cols, HEAD(1)); }

// V G is had by a short recurrence, although G is full.
static void shorten_products(Rotations *rotations) {
  Context *context = rotations->context;
  EquationList *post = &rotations->extension->operation.post;
  for (int i = 0; i < rotations->extension->described->post.count; i++) {
    Term *difference = term_expand_vectors(context, rotations->method->relations.items[i].difference);
    Term *shortened = difference;
    for (int j = 0; j < summand_count(difference); j++) {
      TermList chain = monomial_of(context, summand_at(difference, j)).chain;
      int at = term_list_find(&chain, rotations->g);
      if (at > 0 && are_vectors(chain.items[at - 1])) {
        Term *vectors = chain.items[at - 1];
        Term *w = block_with_ranges(context, rotated_vectors(rotations, vectors), vectors->rows, HEAD(0));
        Term *product = term_add(context, times(context, w, rotations->c), times(context, vectors, rotations->sines));
        shortened = term_substitute(context, shortened, term_multiply(context, vectors, rotations->g), product);
      }
    }
    if (shortened != difference) {
      Clause balanced = clause_balanced(context, term_expand_vectors(context, shortened), NOTATION_WHOLE);
      post->items[i].is_unsolved = true;
      extension_equation(rotations->extension, balanced.left, balanced.right, NULL, post->items[i].at);
      post->items[post->count - 1].is_unsolved = false;
      EXPLAIN(rotations, clause_words("from "), clause_words(post->items[i].text));
    }
  }
}

// The vectors X for which the guard reads X S, given that `value` is `vectors` times S; or NULL.
static Term *guard_basis(const Rotations *rotations, Term *vectors, Term *value) {
  Context *context = rotations->context;
  Term *guard = guard_columns(rotations->method);
  if (guard == value || guard == term_negate(context, value)) {
    return vectors;
  }
  int operators = factor_count(guard) - factor_count(value);
  if (operators <= 0 || chain_slice(context, guard, operators, factor_count(value)) != value) {
    return NULL;
  }
  return term_multiply(context, chain_slice(context, guard, 0, operators), vectors);
}

static void read_guard_off_lengths(Rotations *rotations, Term *basis) {
  Context *context = rotations->context;
  Term *length = entry(context, rotations->lengths, 0, 0);
  Term *square = term_multiply(context, length, length);
  Term *gram = basis ? term_multiply(context, term_transpose(context, basis), basis) : NULL;
  if (gram && !knowledge_holds(rotations->method->knowledge, IDENTITY, gram)) {
    Term *w = block_with_ranges(context, rotated_vectors(rotations, basis), basis->rows, AT(0));
    square = term_multiply(context, square, term_multiply(context, term_transpose(context, w), w));
  }
  rotations->extension->guard_square = square;
  Term *subject = guard_subject(rotations->method);
  Rewrite rewrite = {
      clause_equation(term_multiply(context, term_transpose(context, subject), subject), square, NOTATION_LOOP), {0}};
  PUSH(&context->keep, rewrite.reason, clause_words("so the guard does not need its own vector"));
  PUSH(&context->keep, rotations->extension->rewrites, rewrite);
}

static bool guard_rule(Rotations *rotations, const Isolated *isolated, Equation *equation) {
  (void)equation;
  Term *basis = isolated->last == rotations->s && are_vectors(isolated->first)
                    ? guard_basis(rotations, isolated->first, isolated->value)
                    : NULL;
  if (basis) {
    read_guard_off_lengths(rotations, basis);
  }
  return basis;
}

static bool extend_for(Rotations *rotations) {
  if (!apply_once(rotations, factorization_rule)) {
    return false;
  }
  shorten_products(rotations);
  if (!apply_once(rotations, projection_rule)) {
    return true;
  }
  apply_once(rotations, coefficient_rule);
  if (!guard_columns(rotations->method)) {
    return true;
  }
  if (guard_columns(rotations->method) == rotations->s) {
    read_guard_off_lengths(rotations, NULL);
  } else {
    apply_once(rotations, guard_rule);
  }
  return true;
}

bool is_rotations(Knowledge *knowledge, Term *term) {
  Context *context = knowledge->context;
  return is_output(term, HEAD(1), HEAD(0)) && band_lowest(term->block.operand->band) == -1 &&
         knowledge_holds(knowledge, IDENTITY, term_multiply(context, term_transpose(context, term), term));
}

// What one table factors may hold another, whose rotations then narrow its band. So that one goes first.
void extend_by_rotations(Method *method) {
  Context *context = method->context;
  const Operation *described = method->extension->described;
  TermList waiting = {0};
  for (int i = 0; i < described->declarations.count; i++) {
    Term *operand = term_operand(context, described->declarations.items[i].operand);
    if (is_rotations(method->knowledge, operand)) {
      PUSH(&context->scratch, waiting, operand);
    }
  }
  for (int i = 0; i < waiting.count; i++) {
    Rotations rotations = {method, context, method->extension, .g = waiting.items[i], .waiting = &waiting};
    if (extend_for(&rotations)) {
      waiting.items[i] = waiting.items[--waiting.count];
      i = -1;
    }
  }
}
