// Each summand of the wanted value must come from a product of values at hand. Choose the product that leaves the
// least, subtract it, and go on with the rest.
#include "direct/derive/expression.h"

enum { MOST_FACTORS = 24, MOST_CANDIDATES = 96, BRANCHES = 3, MOST_TRIALS = 300, DETOUR = 4 };
// What makes a product a worse choice, from the least weighty.
enum { COST_INVERSE = 1, COST_STALE = 3, COST_FACTOR = 8, COST_SUMMAND = 64, COST_LARGE = 4096 };

static Direct *direct_of(const Stock *stock) { return stock->solution->grid->problem->direct; }

int stock_add(Stock *stock, Term *slot, int producer) {
  PUSH(&direct_of(stock)->context->scratch, stock->values, ((Value){slot, producer, false}));
  return stock->values.count - 1;
}

static void add_pieces(Stock *stock, Use use, Term *form) {
  Direct *direct = direct_of(stock);
  for (int i = 0; i < summand_count(form); i++) {
    Piece piece = {use, form, word_of(direct, summand_at(form, i))};
    if (piece.word.factors.count > 0) {
      PUSH(&direct->context->scratch, stock->pieces, piece);
    }
  }
}

void stock_describe(Stock *stock, int value, Term *form) {
  Direct *direct = direct_of(stock);
  Context *context = direct->context;
  bool invertible = (form->kind == TERM_BLOCK || form->kind == TERM_INVERSE) && is_invertible(direct, form) &&
                    is_invertible(direct, stock->values.items[value].slot);
  for (int inverted = 0; inverted <= invertible; inverted++) {
    Term *plain = inverted ? term_inverse(context, form) : form;
    add_pieces(stock, (Use){value, false, inverted}, plain);
    if (term_transpose(context, plain) != plain) {
      add_pieces(stock, (Use){value, true, inverted}, term_transpose(context, plain));
    }
  }
}

typedef struct {
  Product product;
  Term *rest;
  int cost;
} Candidate;

typedef struct {
  const Stock *stock;
  Context *context;
  Term *wanted;
  Word word;
  const Piece *chosen[MOST_FACTORS];
  LIST(Candidate) candidates;
} Tiling;

static bool fits_at(const Piece *piece, const Word *word, int at) {
  const TermList *factors = &piece->word.factors;
  bool fits = at + factors->count <= word->factors.count;
  for (int i = 0; fits && i < factors->count; i++) {
    fits = factors->items[i] == word->factors.items[at + i];
  }
  return fits;
}

static bool is_thin(const Stock *stock, Range range) {
  for (int i = 0; i < stock->thin.count; i++) {
    if (range_equal(stock->thin.items[i]->rows, range)) {
      return true;
    }
  }
  return false;
}

static int divisors(const Term *scale) {
  int count = scale->kind == TERM_INVERSE;
  for (int i = 0; scale->kind == TERM_PRODUCT && i < scale->count; i++) {
    count += scale->children[i]->kind == TERM_INVERSE;
  }
  return count;
}

static void add_candidate(Tiling *tiling, int count) {
  Context *context = tiling->context;
  const Stock *stock = tiling->stock;
  Candidate candidate = {.product.scale = tiling->word.scale};
  Term *value = NULL;
  bool is_large = stock->thin.count > 0 && (count > 1 || tiling->chosen[0]->use.inverted);
  for (int i = 0; i < count; i++) {
    const Piece *piece = tiling->chosen[i];
    if (piece->word.scale->kind != TERM_NUMBER || !rational_is(piece->word.scale->coefficient, 1)) {
      candidate.product.scale =
          term_multiply(context, candidate.product.scale, term_inverse(context, piece->word.scale));
    }
    PUSH(&context->scratch, candidate.product.uses, piece->use);
    value = value ? expanded_product(context, value, piece->form) : piece->form;
    candidate.cost +=
        COST_FACTOR + COST_INVERSE * piece->use.inverted + COST_STALE * stock->values.items[piece->use.value].is_stale;
    is_large = is_large && !is_thin(stock, piece->form->rows) && !is_thin(stock, piece->form->cols);
  }
  // A given scalar may be zero.
  if (divisors(candidate.product.scale) > divisors(tiling->word.scale)) {
    return;
  }
  value = solution_reduce(stock->solution, expanded_product(context, candidate.product.scale, value));
  candidate.rest = term_subtract(context, tiling->wanted, value);
  candidate.cost += COST_SUMMAND * summand_count(candidate.rest) + COST_LARGE * is_large;
  PUSH(&context->scratch, tiling->candidates, candidate);
}

static void tile(Tiling *tiling, int at, int count) {
  if (at == tiling->word.factors.count) {
    add_candidate(tiling, count);
    return;
  }
  const Stock *stock = tiling->stock;
  context_spend(tiling->context, 1 + stock->pieces.count / 16);
  for (int i = 0; i < stock->pieces.count && count < MOST_FACTORS && tiling->candidates.count < MOST_CANDIDATES; i++) {
    const Piece *piece = &stock->pieces.items[i];
    if (fits_at(piece, &tiling->word, at)) {
      tiling->chosen[count] = piece;
      tile(tiling, at + piece->word.factors.count, count + 1);
    }
  }
}

static bool is_constant(const Stock *stock, const Word *word) {
  return word->factors.count == 0 || term_is_block_of(word->factors.items[0], direct_of(stock)->context->identity);
}

static bool can_tile(const Stock *stock, const Word *word) {
  bool *reached = NEW_ARRAY(&direct_of(stock)->context->scratch, bool, word->factors.count + 1);
  reached[0] = true;
  for (int at = 0; at < word->factors.count; at++) {
    for (int i = 0; reached[at] && i < stock->pieces.count; i++) {
      if (fits_at(&stock->pieces.items[i], word, at)) {
        reached[at + stock->pieces.items[i].word.factors.count] = true;
      }
    }
  }
  return reached[word->factors.count] || is_constant(stock, word);
}

typedef struct {
  const Stock *stock;
  Expression expression;
  TermList path; // the rests so far, so that no detour goes in a circle
  int trials, longest;
} Search;

static Candidate *cheapest(Tiling *tiling, const Search *search) {
  Candidate *best = NULL;
  for (int i = 0; i < tiling->candidates.count; i++) {
    Candidate *candidate = &tiling->candidates.items[i];
    if (candidate->rest && term_list_find(&search->path, candidate->rest) < 0 &&
        (!best || candidate->cost < best->cost)) {
      best = candidate;
    }
  }
  return best;
}

static bool express_rest(Search *search, Term *wanted) {
  Direct *direct = direct_of(search->stock);
  Context *context = direct->context;
  if (term_is_zero(wanted) || search->expression.count == search->longest || ++search->trials > MOST_TRIALS) {
    return term_is_zero(wanted);
  }
  Term *heaviest = summand_at(wanted, summand_count(wanted) - 1);
  Tiling tiling = {search->stock, context, wanted, .word = word_of(direct, heaviest)};
  if (is_constant(search->stock, &tiling.word)) {
    Candidate constant = {{.scale = heaviest}, term_subtract(context, wanted, heaviest), 0};
    PUSH(&context->scratch, tiling.candidates, constant);
  } else {
    tile(&tiling, 0, 0);
  }
  PUSH(&context->scratch, search->path, wanted);
  Candidate *candidate = NULL;
  for (int branch = 0; branch < BRANCHES && (candidate = cheapest(&tiling, search)); branch++) {
    PUSH(&context->scratch, search->expression, candidate->product);
    if (express_rest(search, candidate->rest)) {
      return true;
    }
    search->expression.count--;
    candidate->rest = NULL;
  }
  search->path.count--;
  return false;
}

bool stock_express(const Stock *stock, Term *wanted, Expression *expression) {
  for (int i = summand_count(wanted) - 1; i >= 0; i--) {
    Word word = word_of(direct_of(stock), summand_at(wanted, i));
    if (!can_tile(stock, &word)) {
      return false;
    }
  }
  Search search = {stock, .longest = summand_count(wanted) + DETOUR};
  bool found = express_rest(&search, wanted);
  *expression = search.expression;
  return found;
}

static void attach(Context *context, Expression *expression, Use use, bool left) {
  for (int i = 0; i < expression->count; i++) {
    Product *product = &expression->items[i];
    PUSH(&context->scratch, product->uses, use);
    for (int j = product->uses.count - 1; left && j > 0; j--) {
      product->uses.items[j] = product->uses.items[j - 1];
      product->uses.items[j - 1] = use;
    }
  }
}

static bool recover(const Stock *stock, Term *wanted, Expression *expression, int first_side) {
  Direct *direct = direct_of(stock);
  Context *context = direct->context;
  if (stock_express(stock, wanted, expression)) {
    return true;
  }
  for (int i = first_side * stock->pieces.count; i < 2 * stock->pieces.count; i++) {
    const Piece *piece = &stock->pieces.items[i % stock->pieces.count];
    bool left = i < stock->pieces.count;
    if (!facts_of(direct, piece->form) || !is_invertible(direct, piece->form) ||
        !range_equal(piece->form->rows, left ? wanted->rows : wanted->cols)) {
      continue;
    }
    Term *inverse = term_inverse(context, piece->form);
    Term *solved = expanded_product(context, left ? inverse : wanted, left ? wanted : inverse);
    if (recover(stock, solved, expression, left ? 1 : 2)) {
      attach(context, expression, piece->use, left);
      return true;
    }
  }
  return false;
}

bool stock_recover(const Stock *stock, Term *wanted, Expression *expression) {
  return recover(stock, wanted, expression, 0);
}

// How many factors the two have in common at one end, leaving each at least one.
static int shared_factors(Direct *direct, Term *a, Term *b, bool left) {
  TermList first = word_of(direct, a).factors;
  TermList second = word_of(direct, b).factors;
  int count = 0;
  while (count + 1 < min_int(first.count, second.count) &&
         first.items[left ? count : first.count - 1 - count] == second.items[left ? count : second.count - 1 - count]) {
    count++;
  }
  return count;
}

// Taking a thin factor out of a longer product would leave a product of large blocks to be formed first.
static bool may_take_out(const Stock *stock, Term *summand, bool left) {
  Word word = word_of(direct_of(stock), summand);
  if (word.factors.count <= 2 || stock->thin.count == 0) {
    return word.factors.count >= 2;
  }
  const Term *rest = word_slice(direct_of(stock)->context, &word, left, word.factors.count - 1);
  return is_thin(stock, rest->rows) || is_thin(stock, rest->cols) || rest->rows.kind == RANGE_UNIT ||
         rest->cols.kind == RANGE_UNIT;
}

static Term *end_factor(const Stock *stock, Term *summand, bool left) {
  Word word = word_of(direct_of(stock), summand);
  return may_take_out(stock, summand, left) ? word.factors.items[left ? 0 : word.factors.count - 1] : NULL;
}

// Horner's scheme, starting where it saves most products.
static Term *factored(const Stock *stock, Term *sum) {
  Direct *direct = direct_of(stock);
  Context *context = direct->context;
  Term *common = NULL;
  bool left = false;
  int most = 0;
  for (int i = 0; sum->kind == TERM_SUM && !term_is_scalar(sum) && i < 2 * sum->count; i++) {
    Term *factor = end_factor(stock, sum->children[i / 2], i % 2);
    int count = 0;
    for (int j = i / 2 + 1; factor && j < sum->count; j++) {
      if (end_factor(stock, sum->children[j], i % 2) == factor) {
        count += shared_factors(direct, sum->children[i / 2], sum->children[j], i % 2);
      }
    }
    if (count > most) {
      most = count;
      common = factor;
      left = i % 2;
    }
  }
  if (!common) {
    return sum;
  }
  Term *inner = NULL;
  Term *rest = sum;
  for (int i = 0; i < sum->count; i++) {
    if (end_factor(stock, sum->children[i], left) == common) {
      Word word = word_of(direct, sum->children[i]);
      Term *part = term_multiply(context, word.scale, word_slice(context, &word, left, word.factors.count - 1));
      inner = inner ? term_add(context, inner, part) : part;
      rest = term_subtract(context, rest, sum->children[i]);
    }
  }
  inner = factored(stock, inner);
  return term_add(context, factored(stock, rest), term_multiply(context, left ? common : inner, left ? inner : common));
}

Term *expression_term(const Stock *stock, const Expression *expression, Term *target) {
  Direct *direct = direct_of(stock);
  Context *context = direct->context;
  Term *sum = term_zero(context, target->rows, target->cols);
  for (int i = 0; i < expression->count; i++) {
    const Product *product = &expression->items[i];
    Term *summand = product->scale;
    for (int j = 0; j < product->uses.count; j++) {
      Use use = product->uses.items[j];
      Term *factor = stock->values.items[use.value].slot;
      factor = use.inverted ? term_inverse(context, factor) : factor;
      summand = term_multiply(context, summand, use.transposed ? term_transpose(context, factor) : factor);
    }
    sum = term_add(context, sum, summand);
  }
  return term_structure(direct, target).symmetric ? sum : factored(stock, sum);
}
