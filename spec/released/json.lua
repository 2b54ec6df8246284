-- The fields of JSON format 1, by the command that writes them. A list stands for one whose items all have that shape.
local TEXTS, EDGES = { "string" }, { { "number" } }
local INVARIANT = { id = "string", nodes = { "number" }, statements = TEXTS, equivalent_to = TEXTS }
local DIRECT_COST = { flops = "string" }
local ITERATIVE_COST = {
  products = "number", solves = "number", dots = "number", predicted = "number", reductions = "number",
  overlapped = "boolean", updates = "number", vectors = "number", grows = "boolean",
}

local function derivation(cost)
  return {
    name = "string", title = "string", properties = { { term = "string", is = TEXTS } }, assumptions = TEXTS,
    notes = TEXTS, pmes = { { id = "string", assignments = TEXTS, edges = EDGES, invariants = { INVARIANT } } },
    best = "string",
    algorithms = { { id = "string", preprocessing = TEXTS, guard = "string", update = TEXTS, cost = cost } },
  }
end

-- Only the PME of a direct method has `equations`.
local function algorithm(cost, equations)
  return {
    name = "string", title = "string", post = TEXTS, setup = TEXTS, assumptions = TEXTS,
    operands = { { name = "string", role = "string", kind = "string", properties = TEXTS } },
    pme = { id = "string", equations = equations, assignments = TEXTS, edges = EDGES }, invariant = INVARIANT,
    id = "string", preprocessing = TEXTS, guard = "string", update = TEXTS, cost = cost,
  }
end

return {
  { "derive cg --json", derivation(ITERATIVE_COST) },
  { "derive lu --json", derivation(DIRECT_COST) },
  { "emit json cg", algorithm(ITERATIVE_COST) },
  { "emit json lu", algorithm(DIRECT_COST, TEXTS) },
  { "solve cg poisson:4 --json", {
    name = "string", algorithm = "string", flag = "number", iter = "number", relres = "number", seconds = "number",
  } },
}
