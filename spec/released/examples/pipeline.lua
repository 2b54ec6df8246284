-- Steers a derivation: adds a rule, filters invariants, and ranks by a cost of its own.
-- Usage: lua5.4 examples/pipeline.lua
local kindling = require "kindling"

-- Without symmetry, each direction depends on all earlier ones.
local description = assert(kindling.load "cg_nonsymmetric")
print("As described, storage grows:", assert(description:derive()):best().cost.grows)

local derivation = assert(description:derive {
  -- A property of our own, and what follows from it.
  rules = { "Stiffness[t] -> Symmetric[t]" },
  facts = { "Stiffness[A]" },
  -- Loops that work ahead by two assignments at most.
  invariants = function(invariant) return #invariant.nodes <= 3 end,
})
print("With the rule, U is upper diagonal:", derivation:knows "UpperDiagonal[U]")

-- Microseconds for a step on a cluster, where waiting for an inner product is what costs most.
local function microseconds(algorithm)
  local cost = algorithm.cost
  if cost.grows then return math.huge end
  local work, waiting = 40 * cost.products, 100 * cost.reductions
  return (cost.overlapped and math.max(work, waiting) or work + waiting) + 2 * (cost.dots + cost.updates)
end

local ranked = assert(derivation:ranked { by = microseconds })
for place = 1, math.min(3, #ranked) do
  local algorithm = ranked[place]
  print(("%d. %s: %d nodes, %d reductions, %g microseconds"):format(place, algorithm.id, #algorithm.invariant.nodes,
    algorithm.cost.reductions, microseconds(algorithm)))
end
assert(ranked[1]:verify())
print(ranked[1])
