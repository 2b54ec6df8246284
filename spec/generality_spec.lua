-- The engine knows no method and no operand by name.
local behaviour = require "spec.support.behaviour"
local deriving = require "spec.support.deriving"
local inputs = require "kindling.suite.inputs"
local kindling = require "kindling"
local matrix = require "kindling.suite.matrix"
local reading = require "spec.support.reading"
local references = require "kindling.suite.references"
local shell = require "spec.support.shell"
local summary = require("kindling.report.cost").summary

local adapter = require "spec.adapters.run"

-- The family without its names and its order: for each PME, the size and the costs of each invariant.
local function family(derivation)
  local pmes = {}
  for i, pme in ipairs(derivation.pmes) do
    local invariants = {}
    for j, invariant in ipairs(pme.invariants) do
      local costs = {}
      for k, algorithm in ipairs(invariant.algorithms) do
        local cost = algorithm.cost
        costs[k] = k > 1 and summary(cost) or "unrefined"
      end
      invariants[j] = ("%d nodes: %s"):format(#invariant.nodes, table.concat(costs, "; "))
    end
    pmes[i] = table.concat(deriving.sorted(invariants), "\n")
  end
  return { pmes = deriving.sorted(pmes), best = summary(derivation:best().cost), notes = derivation.notes }
end

local function cg(...) return reading.yaml("iterative/cg", ...) end

local FIRST, SECOND, THIRD = "A P D = R (I_ - J_)", "P (I - U) = R_", "P D = X (I_ - J_)"

local VARIANTS = {
  ["renamed operands"] = [[
name: renamed
operands:
  Steps: [Output, Diagonal]
  A: [Output, UpperDiagonal]
  R: [Output]
  on: [FirstColumnInput, Orthogonal]
  N: [FirstColumnInput]
  y: [Input, Vector]
  P: [Input, NonSingular, Symmetric]
post:
  - P R Steps = on (I_ - J_)
  - R (I - A) = on_
  - R Steps = N (I_ - J_)
until: norm(on e_r) < eps
setup:
  - on e_0 = P N e_0 - y
solves: P N e_r = y]],
  ["reordered equations"] = cg(FIRST, "@", THIRD, FIRST, "@", THIRD),
  ["sides swapped"] = cg(FIRST, "R (I_ - J_) = A P D", SECOND, "0 = R_ - P (I - U)"),
  ["P - P U = R_"] = cg(SECOND, "P - P U = R_"),
  ["the residual b - A x"] = cg("A X e_0 - b", "b - A X e_0", THIRD, "P D = X (J_ - I_)"),
  ["every product multiplied out"] = cg(FIRST, "R J_ = R_ - A P D", SECOND, "P = R_ + P U", THIRD, "X J_ = X_ - P D"),
  ["inverses"] = cg(FIRST, "P = inv(A) R (I_ - J_) inv(D)", SECOND, "P = R_ inv(I - U)"),
  ["a transposed equation"] = cg(THIRD, "D P' = (I_ - J_)' X'"),
  ["scaled equations"] = cg(FIRST, "A P D / 3 = R (I_ - J_) / 3", SECOND, "2 P (U - I) = -2 R_"),
  ["a unit bidiagonal U"] = cg("UpperDiagonal", "UpperBidiagonal, UnitDiagonal", SECOND, "P U = R_"),
  ["a full U, whose band is inferred"] = cg("UpperDiagonal", "StrictlyUpperTriangular"),
  ["the thesis's facts about R_"] = cg("post:", "pre:\n  - Orthogonal[R_]\n  - DiagonalR[R' R_]\npost:"),
}

describe("CG gives the same family with", function()
  for label, yaml in pairs(VARIANTS) do
    it(label, function() assert.same(family(deriving.of "cg"), family(deriving.of(yaml))) end)
  end
end)

-- The suite checks the contract and the postcondition, and this the iterates of a solver.
local function check(algorithms, reference)
  behaviour.check(algorithms, adapter)
  for _, algorithm in ipairs(reference and algorithms or {}) do
    local frame = algorithm.program.frame
    local variables = { frame.matrix, frame.rhs, frame.solution, table.unpack(algorithm.program.arguments) }
    local given = inputs.draw(algorithm.description, variables, function() return 10 end, 4)
    local arguments = { tol = 0, maxit = 4, x0 = given.X }
    for name, value in pairs(given) do
      local rows = {}
      for i = 1, value.rows do
        rows[i] = value.cols > 1 and { table.unpack(value:transpose():columns(i, i)) } or value[i]
      end
      arguments[name] = name ~= "X" and (#value == 1 and value[1] or rows) or nil
    end
    local got = matrix.of(assert(algorithm:run(arguments)).x)
    assert.is_true((got - reference(given, given.X, 4)):norm() < 1e-10, algorithm.id)
  end
end

describe("the rearranged forms of CG", function()
  it("compute the iterates of CG", function()
    for _, label in ipairs { "the residual b - A x", "inverses", "a unit bidiagonal U" } do
      local derivation = deriving.of(VARIANTS[label])
      check({ derivation:best(), derivation:best { by = "reductions" }, derivation:best { by = "overlapped" } },
        references.cg)
    end
  end)
end)

local function dot(a, b) return (a:transpose() * b)[1] end

-- The textbook's recurrence. `step` returns the next iterate, and may keep `state`.
local function recurrence(step)
  return function(given, x, steps)
    local state = {}
    for _ = 1, steps do x = step(given, x, given.b - given.A * x, state) end
    return x
  end
end

local function sweep(given, x, lowest, highest)
  local splitting = given.A:band(0, 0) * (1 / given.w[1]) + given.A:band(lowest, highest)
  return x + splitting:solve(given.b - given.A * x)
end

local REFERENCES = {
  cg_three_term = references.cg,
  orthores = references.cg,
  cg_defined_residual = references.cg,
  pcg_with_z = references.pcg,
  jacobi_fixed_point = references.jacobi,
  minimal_residual = recurrence(function(given, x, r)
    local w = given.A * r
    return x + r * (dot(w, r) / dot(w, w))
  end),
  craig = recurrence(function(given, x, r, last)
    local p = given.A:transpose() * r
    last.p, last.rho = last.p and p + last.p * (dot(r, r) / last.rho) or p, dot(r, r)
    return x + last.p * (last.rho / dot(last.p, last.p))
  end),
  orthomin = recurrence(function(given, x, r, last)
    last.p = last.p and r - last.p * (dot(given.A * r, last.q) / dot(last.q, last.q)) or r
    last.q = given.A * last.p
    return x + last.p * (dot(r, last.q) / dot(last.q, last.q))
  end),
  bicgstab = recurrence(function(given, x, r, last)
    last.shadow = last.shadow or r
    local rho = dot(last.shadow, r)
    local p = last.p and r + (last.p - last.v * last.omega) * (rho / last.rho * last.alpha / last.omega) or r
    local v = given.A * p
    local alpha = rho / dot(last.shadow, v)
    local s = r - v * alpha
    local t = given.A * s
    last.p, last.v, last.rho, last.alpha, last.omega = p, v, rho, alpha, dot(t, s) / dot(t, t)
    return x + p * alpha + s * last.omega
  end),
  heavy_ball = recurrence(function(given, x, r, last)
    last.p = last.p and r + last.p * given.beta[1] or r
    return x + last.p * given.alpha[1]
  end),
  ssor = recurrence(function(given, x) return sweep(given, sweep(given, x, -math.huge, -1), 1, math.huge) end),
  richardson_preconditioned = recurrence(function(given, x, r) return x + given.M:solve(r) end),
}

describe("a method that is not bundled", function()
  for _, file in ipairs(shell.list "spec/descriptions") do
    it("derives from " .. file .. " alone, and computes what it should", function()
      local description = assert(kindling.load("spec/descriptions/" .. file))
      assert.same({}, assert(description:derive()).notes)
      check(behaviour.sample(description), REFERENCES[description.name])
    end)
  end
end)
