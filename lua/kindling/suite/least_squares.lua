-- The calls that only a least-squares solver gets: other shapes and ranks, and what is orthogonal to the columns of A.
local expect = require "kindling.suite.expect"
local inputs = require "kindling.suite.inputs"
local matrix = require "kindling.suite.matrix"

local function solves(x, iter)
  return function(got)
    expect.that(got.flag == 0 and got.iter == (iter or got.iter), "flag %g after %g steps", got.flag, got.iter)
    expect.near(got.x, matrix.of(x), "x", iter == 0 and 0 or 1e-7)
  end
end

local function add_early_ends(plan)
  local A, guess = { { 4, 1 }, { 1, 3 }, { 0, 0 } }, matrix.of { 1, 2 }
  plan:call("A' b = 0", plan:literal(A, { 0, 0, 1 }, { x0 = guess }), solves({ 0, 0 }, 0))
  plan:call("an exact guess with a misfit", plan:literal(A, { 6, 7, 5 }, { x0 = guess, tol = 0 }), solves(guess, 0))
  plan:refused("a guess of the size of b", plan:literal(A, { 6, 7, 5 }, { x0 = matrix.of { 1, 2, 3 } }), "sizes")
end

-- From the guess 0, a method whose iterates lie in the range of A' finds the shortest solution.
local function add_shapes(plan)
  local function finds(label, rows, b, x)
    for _, form in ipairs { "dense", "sparse", "function" } do
      plan:call(label .. ", " .. form, plan:literal(rows, b, { form = form }), plan.reference and solves(x))
    end
  end
  finds("one column", { { 1 }, { 1 } }, { 1, 3 }, { 2 })
  finds("one row", { { 1, 1 } }, { 2 }, { 1, 1 })
  finds("a wide matrix", { { 1, 0, 1, 0 }, { 0, 2, 0, 0 } }, { 4, 6 }, { 2, 3, 2, 0 })
  finds("dependent columns", { { 1, 1, 0 }, { 1, 1, 0 }, { 0, 0, 3 }, { 0, 0, 0 } }, { 5, 3, 3, 7 }, { 2, 2, 1 })
end

-- Its rows sum to zero, so that a vector of ones shows nothing of its size.
local function add_scaled_differences(plan)
  for _, factor in ipairs { 1e150, 1e-150 } do
    local system = plan:literal({ { 1, -1, 0 }, { 0, 1, -1 }, { 1, 0, -1 }, { 0, 0, 0 } }, { 2, 2, 1, 1 })
    plan:call(("differences times %g"):format(factor),
      inputs.with(system, { A = system.A * factor, b = system.b * factor }), solves { 1, 0, -1 }, "frame")
  end
end

---@param plan kindling.SolverPlan
return function(plan)
  plan:converges("a square matrix", plan:system(4, {}, 4))
  -- The description may declare its matrix square.
  if plan.program.frame.rhs.rows.variable == plan.program.frame.solution.rows.variable then return end
  add_early_ends(plan)
  add_shapes(plan)
  if plan.reference and #plan.program.arguments == 0 then add_scaled_differences(plan) end
  local bare = plan:system(3, { form = "function" })
  bare.x0 = nil
  plan:converges("a function and no guess", bare, "defaults")
end
