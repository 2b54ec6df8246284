// Which instances of which definitions each definition reads.
#include "iterative/refine/sharing.h"

enum { FAR = 1000 };

// Narrows the shifts at which `target` overlaps `read` in one dimension.
static void overlap(Range target, Range read, int *earliest, int *latest) {
  if (!range_moves(target)) {
    *latest = range_moves(read) ? -FAR - 1 : *latest;
    return;
  }
  if (!range_moves(read)) {
    *latest = -FAR - 1;
    return;
  }
  int gap = read.value - target.value;
  if (target.kind == RANGE_AT) {
    *latest = min_int(*latest, read.kind == RANGE_AT ? gap : gap - 1);
  }
  if (read.kind == RANGE_AT) {
    *earliest = max_int(*earliest, target.kind == RANGE_AT ? gap : gap + 1);
  }
}

bool target_meets(const Term *target, const Term *block, int *lag) {
  if (target->block.operand != block->block.operand) {
    return false;
  }
  // A block of a symmetric operand is written to its mirror image too.
  bool meets = false;
  for (int mirrored = 0; mirrored <= block->block.operand->symmetric; mirrored++) {
    int earliest = -FAR;
    int latest = FAR;
    overlap(target->block.rows, mirrored ? block->block.cols : block->block.rows, &earliest, &latest);
    overlap(target->block.cols, mirrored ? block->block.rows : block->block.cols, &earliest, &latest);
    if (earliest <= latest) {
      latest = latest == FAR ? 0 : latest;
      *lag = meets ? max_int(*lag, latest) : latest;
      meets = true;
    }
  }
  return meets;
}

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
