-- For allocator.c, with the argument FILE: parses that gzipped matrix, and fails each allocation in turn. Prints the
-- number of allocations.
local heap, path = ...
local matrix = require "kindling.matrix"
local packed = assert(require("kindling.files").read(path))

local function job() return tostring(assert(matrix.parse(packed))) end

local expected, first = job(), 1
while true do
  local made, returned, result = heap.starve(first, math.maxinteger, job)
  if made < first then break end
  assert(returned and result == expected or result:find "not enough memory" or result:find "out of memory", result)
  first = first + 1
end
assert(job() == expected, "the state is spoilt")
print(first - 1)
