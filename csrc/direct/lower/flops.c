// The leading term of the flop count: an integral over a loop, and a recurrence for a recursion.
// In Cholesky, with the fraction s of n done:
//   A_22 := A_22 - L_21 L_21'   costs n2 n2 n1, that is (1 - s)^2 n^3 ds
//   over the loop               n^3/3, and the other updates are of lower order
#include <stdlib.h>

#include "direct/lower/program.h"

// The size is so far above a usual block size that the highest power decides a comparison.
enum { ESTIMATE_SIZE = 1 << 20, ESTIMATE_BLOCK = 1 << 7 };

void charge_call(Body *body, const Routine *callee, const Range *sizes) {
  int axis_count = callee->problem->axis_count;
  if (callee == body->routine) {
    Charge call = {whole_number(1), axis_count, .is_self_call = true};
    memcpy(call.sizes, sizes, (size_t)axis_count * sizeof(Range));
    PUSH(body->program->arena, body->charges, call);
    return;
  }
  for (int i = 0; i < callee->flops.count; i++) {
    Charge charge = {.factor = callee->flops.items[i].coefficient};
    for (int axis = 0; axis < axis_count; axis++) {
      for (int j = 0; j < callee->flops.items[i].powers[axis] && charge.count < COUNT_OF(charge.sizes); j++) {
        charge.sizes[charge.count++] = sizes[axis];
      }
    }
    PUSH(body->program->arena, body->charges, charge);
  }
}

static FlopTerm *find_like(const Flops *flops, const FlopTerm *term) {
  for (int i = 0; i < flops->count; i++) {
    if (flops->items[i].per_block == term->per_block &&
        memcmp(flops->items[i].powers, term->powers, sizeof term->powers) == 0) {
      return &flops->items[i];
    }
  }
  return NULL;
}

static void add_term(Context *context, Flops *flops, FlopTerm term) {
  FlopTerm *like = find_like(flops, &term);
  if (like) {
    like->coefficient = rational_add(context, like->coefficient, term.coefficient);
  } else if (term.coefficient.numerator != 0) {
    PUSH(&context->keep, *flops, term);
  }
}

static bool outgrows(const FlopTerm *a, const FlopTerm *b) {
  bool greater = b->per_block && !a->per_block;
  for (int axis = 0; axis < MOST_AXES; axis++) {
    if (a->powers[axis] < b->powers[axis]) {
      return false;
    }
    greater = greater || a->powers[axis] > b->powers[axis];
  }
  return greater;
}

static int compare_terms(const void *left, const void *right) {
  const FlopTerm *a = left;
  const FlopTerm *b = right;
  int order = 0;
  for (int axis = 0; !order && axis < MOST_AXES; axis++) {
    order = b->powers[axis] - a->powers[axis];
  }
  return order ? order : a->per_block - b->per_block;
}

Flops flops_leading(Context *context, const Flops *flops) {
  Flops leading = {0};
  for (int i = 0; i < flops->count; i++) {
    bool leads = true;
    for (int j = 0; j < flops->count; j++) {
      leads = leads && !outgrows(&flops->items[j], &flops->items[i]);
    }
    if (leads) {
      PUSH(&context->keep, leading, flops->items[i]);
    }
  }
  if (leading.count > 1) {
    qsort(leading.items, (size_t)leading.count, sizeof(FlopTerm), compare_terms);
  }
  return leading;
}

// With the fraction s of each split size done, a step costs s^done (1 - s)^left times the whole sizes, and a block is
// ds wide. Work with no such block recurs in every step, and work with two is of lower order.
Flops flops_of_loop(const Body *body, unsigned backward) {
  Context *context = body->context;
  Flops flops = {0};
  for (int i = 0; i < body->charges.count; i++) {
    const Charge *charge = &body->charges.items[i];
    FlopTerm term = {.coefficient = charge->factor};
    int done = 0;
    int left = 0;
    int thin = 0;
    for (int j = 0; j < charge->count; j++) {
      Part part = grid_part(body->grid, charge->sizes[j]);
      if (part.axis == NO_AXIS) {
        continue;
      }
      term.powers[part.axis]++;
      if (grid_is_thin(body->grid, charge->sizes[j])) {
        thin++;
      } else if (grid_parts(body->grid, part.axis) > 1) {
        // The integral is done! left! / (done + left + 1)!, of which this is the next factor.
        bool is_done = has_axis(backward, part.axis) ? part.index > 0 : part.index == 0;
        int power = is_done ? ++done : ++left;
        term.coefficient = rational_multiply(context, term.coefficient, rational(context, power, done + left + 1));
      }
    }
    term.per_block = thin == 0;
    term.powers[__builtin_ctz(grid_split_axes(body->grid))] += term.per_block ? 1 : 0;
    if (thin <= 1) {
      add_term(context, &flops, term);
    }
  }
  return flops_leading(context, &flops);
}

static Rational halved(Context *context, Rational value, int times) {
  return rational_multiply(context, value, rational(context, 1, INT64_C(1) << times));
}

// T = W + the calls of T on halves, term by term. A term that the halves only share out is left to the scalar case.
void flops_add_case(Flops *flops, const Body *body) {
  Context *context = body->context;
  const Grid *grid = body->grid;
  Flops work = {0};
  for (int i = 0; i < body->charges.count; i++) {
    const Charge *charge = &body->charges.items[i];
    FlopTerm term = {.coefficient = charge->factor};
    for (int axis = 0; axis < grid->problem->axis_count; axis++) {
      term.powers[axis] = grid->parts.of[axis] == 0 ? 1 : 0;
    }
    for (int j = 0; j < charge->count; j++) {
      int axis = grid_part(grid, charge->sizes[j]).axis;
      if (axis != NO_AXIS) {
        term.powers[axis]++;
        term.coefficient = halved(context, term.coefficient, grid_parts(grid, axis) > 1 ? 1 : 0);
      }
    }
    if (!charge->is_self_call) {
      add_term(context, &work, term);
    }
  }
  for (int i = 0; i < work.count; i++) {
    FlopTerm term = work.items[i];
    Rational share = whole_number(1);
    for (int j = 0; j < body->charges.count; j++) {
      const Charge *call = &body->charges.items[j];
      int halvings = 0;
      for (int axis = 0; call->is_self_call && axis < call->count; axis++) {
        halvings += body_extent(body, call->sizes[axis])->is_all ? 0 : term.powers[axis];
      }
      share = rational_add(context, share, halved(context, whole_number(call->is_self_call ? -1 : 0), halvings));
    }
    if (share.numerator > 0 && !find_like(flops, &term)) {
      term.coefficient =
          rational_multiply(context, term.coefficient, rational(context, share.denominator, share.numerator));
      add_term(context, flops, term);
    }
  }
}

const char *flops_text(const Routine *routine) {
  Text text = {.arena = &routine->program->context->scratch};
  for (int i = 0; i < routine->flops.count; i++) {
    const FlopTerm *term = &routine->flops.items[i];
    text_add(&text, "%s", i ? " + " : "");
    size_t start = text.length;
    if (term->coefficient.numerator != 1) {
      text_add(&text, "%lld", (long long)term->coefficient.numerator);
    }
    for (int axis = 0; axis < routine->problem->axis_count; axis++) {
      if (term->powers[axis] > 0) {
        text_add(&text, "%s%s", text.length > start ? " " : "", routine->problem->size_names[axis]);
      }
      if (term->powers[axis] > 1) {
        text_add(&text, "^%d", term->powers[axis]);
      }
    }
    text_add(&text, "%s", text.length > start ? "" : "1");
    if (term->coefficient.denominator != 1) {
      text_add(&text, term->per_block ? "/(%lld b)" : "/%lld", (long long)term->coefficient.denominator);
    } else if (term->per_block) {
      text_add(&text, "/b");
    }
  }
  return text.length ? text_string(&text) : "0";
}

double flops_estimate(const Routine *routine) {
  double sum = 0;
  for (int i = 0; i < routine->flops.count; i++) {
    const FlopTerm *term = &routine->flops.items[i];
    double value = (double)term->coefficient.numerator / (term->per_block ? ESTIMATE_BLOCK : 1);
    for (int axis = 0; axis < MOST_AXES; axis++) {
      for (int j = 0; j < term->powers[axis]; j++) {
        value *= ESTIMATE_SIZE;
      }
    }
    sum += value / (double)term->coefficient.denominator;
  }
  return sum;
}
