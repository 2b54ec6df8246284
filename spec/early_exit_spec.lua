-- Solvers that reach their solution within a step, and the breakdowns that must stay ones.
local behaviour = require "spec.support.behaviour"
local deriving = require "spec.support.deriving"
local kindling = require "kindling"
local matrix = require "kindling.matrix"
local mutant = require "spec.support.mutant"
local shell = require "spec.support.shell"

-- The next residual comes from a vector that is normalized, as the next column of a basis does.
local UNIT_DESCENT = [[
name: unit_descent
operands:
  A: [Input, SPD]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  V: [Output]
  W: [Output]
  N: [Output, Diagonal]
  E: [Output, Diagonal]
  D: [Output, Diagonal]
pre: ["UnitDiagonal[V' V]", "UnitDiagonal[W' W]", "ZeroDiagonal[V' W]"]
post: [R_ = V N, V N - A V D = W E, R J_ = W E, V D = X (I_ - J_)]
until: norm(R e_r) < eps
setup: [R e_0 = A X e_0 - b]
solves: A X e_r = b
]]

-- Steepest descent, with the mean of its iterates Y by the weights 1 / length^2 of their residuals S.
local SMOOTHED = [[
name: smoothed
operands:
  A: [Input, SPD]
  b: [Input, Vector]
  X: [FirstColumnInput]
  R: [FirstColumnInput]
  Y: [FirstColumnInput]
  S: [FirstColumnInput]
  V: [Output]
  D: [Output, Diagonal]
  N: [Output, Diagonal]
  E: [Output, Diagonal]
  C: [Output, Diagonal]
pre: ["ZeroDiagonal[S' S J]", "ZeroDiagonal[S' S J']", "UnitDiagonal[V' V]"]
post:
  - A S_ D = S (I_ - J_)
  - S_ D = Y (I_ - J_)
  - S = V N
  - E N N = I
  - C - J C J' = E
  - X C (I - J') = Y E
  - R C (I - J') = S E
until: norm(R e_r) < eps
setup: [R e_0 = A X e_0 - b, S e_0 = R e_0, Y e_0 = X e_0]
solves: A X e_r = b
]]

local function multiple_of_identity(factor)
  return { { factor, 0, 0, 0 }, { 0, factor, 0, 0 }, { 0, 0, factor, 0 }, { 0, 0, 0, factor } }
end

-- A = factor I and b = e, on which every operation of the first step is exact.
local function assert_ends_at_once(algorithm, factor, precision)
  local given = { A = multiple_of_identity(factor), b = { 1, 1, 1, 1 }, precision = precision }
  given.M = algorithm.program.arguments[1] and multiple_of_identity(4)
  local result = assert(algorithm:run(given))
  assert.same({ 0, 1, 1 / factor }, { result.flag, result.iter, result.x[4] }, algorithm.id)
  assert.is_true(result.resvec[2] < 1e-20, algorithm.id)
end

describe("a solver whose half step is exact", function()
  for _, name in ipairs { "bicgstab", "pbicgstab", "spec/descriptions/bicgstab.yaml" } do
    it("ends with it in " .. name, function()
      local derivation = deriving.of(name)
      for _, algorithm in ipairs(name == "bicgstab" and derivation.algorithms or behaviour.sample(name)) do
        assert_ends_at_once(algorithm, 2)
      end
      assert_ends_at_once(derivation:best(), 2, "single")
    end)
  end

  it("still breaks down where the half step is none", function()
    -- c' A p is zero in the first, and A s in the second, though s is not.
    for _, system in ipairs { { { { 0, 1 }, { 1, 0 } }, { 1, 0 } }, { { { 1, 0 }, { 1, 0 } }, { 1, 0 } } } do
      assert.equal(4, deriving.of("bicgstab"):best():run { A = system[1], b = system[2] }.flag)
    end
  end)
end)

describe("a solver whose space ends", function()
  it("has a finite residual after a length of zero", function()
    assert_ends_at_once(deriving.of(UNIT_DESCENT):best(), 2)
  end)

  it("leaves a length that is rounding error as it is", function()
    local result = assert(deriving.of(UNIT_DESCENT):best():run { A = multiple_of_identity(3), b = { 1, 2, 3, 4 } })
    assert.same({ 0, 1 }, { result.flag, result.iter })
    assert.is_true(result.resvec[2] > 0 and result.resvec[2] < 1e-14)
  end)

  it("has a finite weight for a length of zero, at any size of the matrix that is not scaled", function()
    local smoothed = deriving.of(SMOOTHED, { stop_after = "algorithms" }):best()
    for _, case in ipairs { { 2 }, { 2 ^ -60 }, { 2 ^ 60 }, { 2 ^ -7, "single" }, { 2 ^ 7, "single" } } do
      assert_ends_at_once(smoothed, table.unpack(case))
    end
  end)

  it("breaks down where the length is a pivot, and as before where another divisor is zero", function()
    local singular = { A = assert(matrix.new { { 1, 1 }, { 1, 1 } }), b = { 2, -1 }, maxit = 25 }
    local description = assert(kindling.load "spec/descriptions/simpler_gmres.yaml")
    local simpler = assert(description:derive { pmes = function(pme) return pme.id == "1" end }):best()
    assert.same({ 4, 1 }, { simpler:run(singular).flag, simpler:run(singular).iter })
    for _, name in ipairs { "gcr", "cr", "cgnr", "spec/descriptions/orthomin.yaml" } do
      local result = deriving.of(name):best():run { A = { { 0, 0 }, { 0, 0 } }, b = { 1, 2 } }
      assert.same({ 4, 0 }, { result.flag, result.iter }, name)
    end
  end)

  for _, language in ipairs { "matlab", "fortran", "c" } do
    it("passes the suite in " .. language, function()
      behaviour.check({ (deriving.of(UNIT_DESCENT):best()) }, require("spec.adapters." .. language),
        { restarts = false })
    end)
  end
end)

describe("the exact check of a tiny divisor", function()
  local SET = "code_set(program, code_part(program, &test->body, PART_STAND_IN, place), place, value);"
  for _, fault in ipairs {
    { "that is zero", "wrong stand%-in", (SET:gsub("value", "op(lowering, value, EXPR_SUBTRACT, value)")) },
    { "that does more", "differs from its algorithm in X",
      SET .. "code_copy(program, &test->body, get(lowering, FRAME_SOLUTION), value, get(lowering, FRAME_SOLUTION));" },
  } do
    it("catches one " .. fault[1], function()
      local build <close> = mutant("iterative/lower/stand_ins.c", SET, fault[3])
      local result = build.kindling { "emit", "text", shell.root .. "/specs/iterative/bicgstab.yaml" }
      assert.equal(1, result.status)
      assert.matches(fault[2], result.err)
    end)
  end
end)

describe("the power method", function()
  it("does not take a small matrix for the end of its space", function()
    local best = assert(require("kindling").load "power"):derive():best()
    local result = assert(best:run { A = { { 2e-14, 0 }, { 0, 1e-14 } }, Q = { 1, 1 }, m = 31 })
    assert.equal(0, result.flag)
    assert.near(1, result.outputs.D[30][30] / 2e-14, 1e-12)
  end)
end)
