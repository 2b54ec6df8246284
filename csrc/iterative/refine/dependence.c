// Which instances of which definitions each definition reads.
//
//   reader   p_1 := r_1 + p_0 nu_01
//   source   r_2 := r_1 - t_1 delta_11
//   lag      -1, since r_1 is what the source gave one step before
#include "iterative/refine/sharing.h"

static bool is_instance(const Term *target, const Term *block, int lag) {
  return range_equal(range_shift(target->block.rows, lag), block->block.rows) &&
         range_equal(range_shift(target->block.cols, lag), block->block.cols);
}

void system_link(System *system, Arena *arena) {
  Context *context = system->method->context;
  for (int i = 0; i < system->definitions.count; i++) {
    Definition *reader = &system->definitions.items[i];
    TermList blocks = {0};
    for (int j = 0; j < reader->cases.count; j++) {
      term_collect_blocks(context, reader->cases.items[j].value, &blocks);
      if (reader->cases.items[j].floor) {
        term_collect_blocks(context, reader->cases.items[j].floor, &blocks);
      }
    }
    context_spend(context, blocks.count * system->definitions.count);
    for (int j = 0; j < blocks.count; j++) {
      int count = reader->reads.count;
      for (int source = 0; source < system->definitions.count; source++) {
        const Term *target = system->definitions.items[source].target;
        int lag = 0;
        if (target && target_meets(target, blocks.items[j], &lag)) {
          PUSH(arena, reader->reads, ((Read){blocks.items[j], source, lag, is_instance(target, blocks.items[j], lag)}));
        }
      }
      if (reader->reads.count == count) {
        PUSH(arena, reader->reads, ((Read){blocks.items[j], -1, 0, false}));
      }
    }
  }
}
