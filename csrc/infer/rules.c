// The rule engine: implications whose formulas are patterns over terms (thesis 3.2.2).
//
//   rule   Orthogonal[t] -> Diagonal[t' t]
//   fact   Orthogonal[R], which binds t to R
//   so     Diagonal[R' R]
//
// Matching backtracks by recursion: each way to match goes on to the next premise, and the last to the conclusion.
#include <string.h>

#include "infer/knowledge.h"

typedef struct Binding Binding;
struct Binding {
  const char *name;
  Term *term;
  const Binding *next;
};

// What is left to match: the children of `pattern` from `child` on if that is positive, and else all of it.
typedef struct Goal Goal;
struct Goal {
  const Formula *pattern;
  int child;
  Term *term;
  const Goal *next;
};

typedef struct {
  Knowledge *knowledge;
  Context *context;
  const Rule *rule;
  const Fact **proofs; // of the premises
  bool learnt;
} Search;

static void prove_from(Search *search, int premise, const Binding *bindings);

static Term *bound_term(const Binding *bindings, const char *name) {
  for (; bindings; bindings = bindings->next) {
    if (strcmp(bindings->name, name) == 0) {
      return bindings->term;
    }
  }
  return NULL;
}

// Whether all of its variables are bound.
static bool is_ground(const Formula *pattern, const Binding *bindings) {
  for (int i = 0; i < pattern->children.count; i++) {
    if (!is_ground(pattern->children.items[i], bindings)) {
      return false;
    }
  }
  return pattern->kind != FORMULA_VARIABLE || bound_term(bindings, pattern->name);
}

static Operand *constant_named(const Context *context, const char *name) {
  if (name[0] == 'I') {
    return context->identity;
  }
  return name[0] == 'J' ? context->shift : NULL;
}

// I is 1 until a sum gives it a size. The other sizes that grow are all m.
static Term *instance_of(Knowledge *knowledge, const Formula *pattern, const Binding *bindings) {
  Context *context = knowledge->context;
  int count = pattern->children.count;
  Term **parts = NEW_ARRAY(&context->scratch, Term *, count + 1);
  Range size = UNIT;
  for (int i = 0; i < count; i++) {
    parts[i] = instance_of(knowledge, pattern->children.items[i], bindings);
    size = term_is_scalar(parts[i]) ? size : parts[i]->rows;
  }
  switch (pattern->kind) {
  case FORMULA_VARIABLE:
    return bound_term(bindings, pattern->name);
  case FORMULA_CONSTANT:
    if (!constant_named(context, pattern->name)) {
      fail(context, STATUS_BAD_INPUT, pattern->at, "%s has no size in a rule", pattern->name);
    }
    return pattern->name[0] == 'I' ? term_one(context) : term_block(context, context->shift, HEAD(0), HEAD(0));
  case FORMULA_UNDERLINE:
    return parts[0];
  case FORMULA_SUM:
    for (int i = 0; i < count; i++) {
      parts[i] = term_is_scalar(parts[i]) ? term_multiply(context, parts[i], term_identity(context, size)) : parts[i];
    }
    break;
  default:
    break;
  }
  bool sizes_agree = true;
  for (int i = 1; i < count; i++) {
    sizes_agree = sizes_agree && (pattern->kind == FORMULA_SUM ? range_equal(parts[i]->cols, parts[0]->cols)
                                                               : range_equal(parts[i]->rows, parts[i - 1]->cols));
  }
  for (int i = 0; !sizes_agree && i < count; i++) {
    parts[i] = knowledge_core(knowledge, parts[i]);
  }
  return formula_apply(context, pattern, parts);
}

typedef struct {
  Knowledge *knowledge;
  const Formula *pattern;
  const Binding *bindings;
  Term *term;
} Instantiation;

static void instantiate_action(Context *context, void *data) {
  (void)context;
  Instantiation *job = data;
  job->term = instance_of(job->knowledge, job->pattern, job->bindings);
}

// NULL where the sizes of the bound terms do not fit the pattern.
static Term *instantiate(Search *search, const Formula *pattern, const Binding *bindings) {
  if (pattern->kind == FORMULA_VARIABLE) {
    return bound_term(bindings, pattern->name);
  }
  Instantiation job = {search->knowledge, pattern, bindings, NULL};
  return context_attempt(search->context, instantiate_action, &job) ? job.term : NULL;
}

static void match(Search *search, const Goal *goal, const Binding *bindings, int then);

// The next child takes one summand, or a run of factors; the last child takes all that is left.
static void match_parts(Search *search, const Goal *goal, const Binding *bindings, int then) {
  Context *context = search->context;
  const Formula *child = goal->pattern->children.items[goal->child];
  Term *term = goal->term;
  if (goal->child == goal->pattern->children.count - 1) {
    match(search, &(Goal){child, 0, term, goal->next}, bindings, then);
    return;
  }
  bool is_sum = goal->pattern->kind == FORMULA_SUM;
  int first = is_sum ? 0 : 1; // a run has at least one factor
  for (int i = first; term->kind == (is_sum ? TERM_SUM : TERM_CHAIN) && i < term->count; i++) {
    Term *taken = is_sum ? term->children[i] : chain_slice(context, term, 0, i);
    Term *left = is_sum ? term_subtract(context, term, taken) : chain_slice(context, term, i, term->count - i);
    Goal rest = {goal->pattern, goal->child + 1, left, goal->next};
    match(search, &(Goal){child, 0, taken, &rest}, bindings, then);
  }
}

static bool matches_leaf(Search *search, const Formula *pattern, Term *term, const Binding *bindings) {
  if (pattern->kind == FORMULA_CONSTANT) {
    return term_is_block_of(term, constant_named(search->context, pattern->name)) && !term->block.transposed;
  }
  Term *wanted = instantiate(search, pattern, bindings);
  return wanted && knowledge_core(search->knowledge, wanted) == knowledge_core(search->knowledge, term);
}

// The term that the only child of `pattern` must match, or NULL if there is none.
static Term *undone(Context *context, const Formula *pattern, Term *term) {
  switch (pattern->kind) {
  case FORMULA_NEGATE:
    return term_negate(context, term);
  case FORMULA_TRANSPOSE:
    return term_transpose(context, term);
  case FORMULA_UNDERLINE:
    return term;
  case FORMULA_INVERSE:
    return term->kind == TERM_INVERSE ? term->children[0] : NULL;
  default:
    return term->kind == formula_part_kind(pattern) ? term->children[0] : NULL;
  }
}

// Goes on with premise `then` for each way in which the goals match.
static void match(Search *search, const Goal *goal, const Binding *bindings, int then) {
  context_spend(search->context, 1);
  if (!goal) {
    prove_from(search, then, bindings);
    return;
  }
  const Formula *pattern = goal->pattern;
  if (pattern->kind == FORMULA_SUM || pattern->kind == FORMULA_PRODUCT) {
    match_parts(search, goal, bindings, then);
  } else if (pattern->children.count == 1) {
    Term *inner = undone(search->context, pattern, goal->term);
    if (inner) {
      match(search, &(Goal){pattern->children.items[0], 0, inner, goal->next}, bindings, then);
    }
  } else if (!is_ground(pattern, bindings)) {
    match(search, goal->next, &(Binding){pattern->name, goal->term, bindings}, then);
  } else if (matches_leaf(search, pattern, goal->term, bindings)) {
    match(search, goal->next, bindings, then);
  }
}

static void conclude(Search *search, const Binding *bindings) {
  Knowledge *knowledge = search->knowledge;
  const Rule *rule = search->rule;
  const Property *property = rule->conclusion.property;
  Term *term =
      is_ground(rule->conclusion.formula, bindings) ? instantiate(search, rule->conclusion.formula, bindings) : NULL;
  // t' t of a term within the maximum length may be twice as long.
  if (!term || term->weight > 2 * knowledge->max_length || knowledge_holds(knowledge, property, term) ||
      (property->outline == OUTLINE_SQUARE && !term_is_square(knowledge_core(knowledge, term)))) {
    return;
  }
  FactList from = {0};
  for (int i = 0; i < rule->premises.count; i++) {
    if (search->proofs[i]->term) {
      PUSH(&search->context->scratch, from, search->proofs[i]);
    }
  }
  Fact *fact = fact_new(search->context, term, property, property->band, rule->text, from.items, from.count);
  search->learnt = knowledge_learn(knowledge, fact) || search->learnt;
}

static void prove_from(Search *search, int premise, const Binding *bindings) {
  Knowledge *knowledge = search->knowledge;
  if (premise == search->rule->premises.count) {
    conclude(search, bindings);
    return;
  }
  const Claim *claim = &search->rule->premises.items[premise];
  if (is_ground(claim->formula, bindings)) {
    Term *term = instantiate(search, claim->formula, bindings);
    search->proofs[premise] = term ? knowledge_holds(knowledge, claim->property, term) : NULL;
    if (search->proofs[premise]) {
      prove_from(search, premise + 1, bindings);
    }
    return;
  }
  for (int i = 0, count = knowledge->subjects.count; i < count; i++) {
    Term *subject = knowledge->subjects.items[i];
    search->proofs[premise] = knowledge_holds(knowledge, claim->property, subject);
    if (search->proofs[premise]) {
      match(search, &(Goal){claim->formula, 0, subject, NULL}, bindings, premise + 1);
    }
  }
}

// Whether it has a sum, or two distinct variables. `variable` keeps the first that was seen.
static bool combines_terms(const Formula *pattern, const char **variable) {
  if (pattern->kind == FORMULA_VARIABLE) {
    *variable = *variable ? *variable : pattern->name;
    return strcmp(*variable, pattern->name) != 0;
  }
  bool combines = pattern->kind == FORMULA_SUM;
  for (int i = 0; !combines && i < pattern->children.count; i++) {
    combines = combines_terms(pattern->children.items[i], variable);
  }
  return combines;
}

// The thesis's second kind: a rule that combines unrelated terms concludes only about terms that occur.
static bool needs_occurrence(const Rule *rule) {
  for (int i = 0; i < rule->premises.count; i++) {
    if (rule->premises.items[i].formula->kind != FORMULA_VARIABLE) {
      return false;
    }
  }
  const char *variable = NULL;
  return combines_terms(rule->conclusion.formula, &variable);
}

static bool apply_rule(Knowledge *knowledge, const Rule *rule) {
  Context *context = knowledge->context;
  ArenaMark mark = arena_mark(&context->scratch);
  Search search = {knowledge, context, rule, NEW_ARRAY(&context->scratch, const Fact *, rule->premises.count), false};
  if (needs_occurrence(rule)) {
    for (int i = 0, count = knowledge->subjects.count; i < count; i++) {
      match(&search, &(Goal){rule->conclusion.formula, 0, knowledge->subjects.items[i], NULL}, NULL, 0);
    }
  } else {
    prove_from(&search, 0, NULL);
  }
  arena_release(&context->scratch, mark);
  return search.learnt;
}

void knowledge_apply_rules(Knowledge *knowledge) {
  for (bool learnt = true; learnt;) {
    learnt = false;
    for (int i = 0; i < knowledge->operation->rules.count; i++) {
      learnt = apply_rule(knowledge, &knowledge->operation->rules.items[i]) || learnt;
    }
  }
}
