-- Least squares, beyond what the emitters' suite checks of the bundled solver.
local behaviour = require "spec.support.behaviour"
local deriving = require "spec.support.deriving"
local dkjson = require "dkjson"
local matrix = require "kindling.matrix"
local reading = require "spec.support.reading"
local references = require "kindling.suite.references"
local shell = require "spec.support.shell"
local systems = require "spec.support.systems"

local adapter = require "spec.adapters.run"

local function cgls(...) return reading.yaml("iterative/cgls", ...) end
local function best() return deriving.of("cgls"):best() end

local LANDWEBER = [[
name: landweber
operands: { A: [Input], b: [Input, Vector], alpha: [Input, Scalar], X: [FirstColumnInput], R: [Output] }
post: ["R = A X_ - b e'", "alpha A' R = X (I_ - J_)"]
until: norm(A' R e_r) < eps
solves: A' A X e_r = A' b
]]

-- The line through (0, 1), (1, 2) and (2, 6) is 1/2 + 5/2 t, and misses them by 1/2, 1 and 1/2.
local A, b, x = { { 1, 0 }, { 1, 1 }, { 1, 2 } }, { 1, 2, 6 }, { 0.5, 2.5 }

local function times(factor, value)
  if type(value) == "number" then return factor * value end
  return systems.vector(#value, function(i) return times(factor, value[i]) end)
end

describe("a description of least squares", function()
  it("may have the sides of `solves` swapped", function()
    local swapped = deriving.of(cgls("A' A X e_r = A' b", "A^T b = A^T A X e_r"), { stop_after = "pmes" })
    assert.is_true(swapped.description.solves.is_least_squares)
  end)

  for label, case in pairs {
    ["the least norm of A' r"] = { cgls("Orthogonal[A' R]", "Diagonal[R' A A' A A' R]"), references.lsmr },
    ["a square matrix"] = { cgls("A: [Input]", "A: [Input, Square]"), references.cgls },
    ["a setup for x0 = 0"] = { cgls("A X e_0 - b", "-b"), references.cgls },
    ["a guard on the direction"] = { cgls("A' R e_r", "P e_r"), references.cgls },
    ["a guard on the step"] = { cgls("A' R e_r", "X e_r - X e_{r-1}"), references.cgls },
    ["a preconditioner"] = { cgls("  X:", "  M: [Input, SPD]\n  X:", "Orthogonal[A' R]", "Diagonal[R' A inv(M) A' R]",
      "= A' R_", "= inv(M) A' R_") },
    ["a fixed step"] = { LANDWEBER },
  } do
    it("passes the suite with " .. label, function()
      behaviour.check({ deriving.of(case[1]):best() }, adapter, { reference = case[2] })
    end)
  end

  for _, case in ipairs {
    { cgls("A' R e_r", "R e_r"), "R does not vanish with the residual. Let `until` read the residual of this "
      .. "equation, which is A' (A X e_r - b)" },
    { LANDWEBER:gsub("A' R e_r", "R e_r"), "R does not vanish with the residual" },
    { cgls("A X e_0 - b", "b - A X e_0"), "Set it up as R e_0 = A X e_0 - b" },
    { cgls("- P D", "- 2 P D"), "Its update must be A times that of X" },
  } do
    it("is refused since " .. case[2], function()
      local message, status = deriving.failure(case[1])
      assert.equal(1, status)
      assert.matches("they do not solve A' A X e_r = A' b: ", message, 1, true)
      assert.matches(case[2], message, 1, true)
    end)
  end
end)

describe("a least-squares solver", function()
  it("solves where A' b is beyond the range of numbers", function()
    for _, factor in ipairs { 1e200, 1e-200 } do
      for _, x0 in ipairs { { 0, 0 }, { 7, -1 } } do
        local result = best():run { A = times(factor, A), b = times(factor, b), x0 = x0, tol = 1e-12 }
        assert.same({ 0, 2 }, { result.flag, result.iter })
        assert.is_true(systems.distance(x, result.x) < 1e-12)
      end
    end
  end)

  it("solves in single precision", function()
    local result = best():run { A = times(1e25, A), b = times(1e25, b), tol = 1e-5, precision = "single" }
    assert.equal(0, result.flag)
    assert.is_true(systems.distance(x, result.x) < 1e-4)
  end)

  it("takes 10 steps for each unknown by default, not for each row", function()
    assert.equal(20, deriving.of(LANDWEBER):best():run({ A = A, b = b, alpha = 1e-3 }).iter)
  end)

  it("has the number of unknowns from a function's transpose", function()
    local entries, transpose = matrix.new(A), matrix.new { { 1, 1, 1 }, { 0, 1, 2 } }
    local function multiply(v, transposed) return (transposed and transpose or entries):times(v) end
    local result = best():run { A = multiply, b = b }
    assert.is_true(systems.distance(x, result.x) < 1e-12)
    assert.same({ nil, "cgls: the function A must return a list, got nil", 2 },
      { best():run { b = b, A = function() end } })
  end)
end)

describe("an emitter", function()
  local function emitter(declares)
    return { api = 1, name = "mine", least_squares = declares, emit = function() return "code" end }
  end

  it("that has not declared least squares is refused it", function()
    assert.same({ nil, "emitter mine: cgls solves a least-squares problem, and this emitter has not declared "
      .. "`least_squares`", 1 }, { best():emit(emitter()) })
    assert.equal("code", best():emit(emitter(true)))
  end)

  it("of each bundled kind prints it", function()
    for _, name in ipairs(require("kindling.host").available()) do assert(best():emit(name)) end
    local record = dkjson.decode(best():emit "json")
    assert.same({ true, "norm(A' r_R) >= eps" }, { record.least_squares, record.guard })
    assert.matches("int derived_cgls_csr(int nrows, int ncols, const int *row_ptr",
      best():emit "c"["derived_cgls.h"], 1, true)
  end)

  it("for PETSc refuses a weight of the size of b that is solved with", function()
    local weighted = cgls("  X:", "  W: [Input, SPD]\n  Z: [Output]\n  X:", "post:", "post:\n  - Z = inv(W) R",
      "norm(A' R e_r)", "norm(A' W Z e_r)")
    local _, message, status = deriving.of(weighted):best():emit "petsc"
    assert.equal(1, status)
    assert.matches("only with matrices of the size of x, and W is none", message)
  end)
end)

describe("the command line", function()
  local scratch
  lazy_setup(function()
    scratch = shell.scratch()
    local graded = systems.vector(30, function(i)
      return systems.vector(12, function(j) return math.sin(i * j) + (i == j and j or 0) end)
    end)
    for name, value in pairs { tall = A, b = b, wide = { { 1, 0, 1 }, { 0, 2, 0 } }, graded = graded,
      waves = systems.vector(30, math.cos), huge = times(1e200, graded) } do
      scratch:write(name .. ".mtx", assert(matrix.format(assert(matrix.new(value)))))
    end
  end)
  lazy_teardown(function() scratch:remove() end)

  local function kindling(words)
    local arguments = {}
    for word in words:gmatch "%S+" do arguments[#arguments + 1] = word end
    return shell.kindling(arguments, scratch.path)
  end

  it("fits a line, and says by how much it misses", function()
    local record = dkjson.decode(kindling "solve cgls tall.mtx --rhs b.mtx --json -o x.mtx".out)
    assert.same({ 0, 2 }, { record.flag, record.iter })
    assert.near(math.sqrt(1.5 / 41), record.misfit, 1e-14)
    assert.near(2.5, matrix.read(scratch.path .. "/x.mtx"):get(2, 1), 1e-13)
    assert.matches("misfit     1.91e-01", kindling "solve cgls tall.mtx --rhs b.mtx".out, 1, true)
  end)

  it("promises ones only of a matrix that is not wide", function()
    assert.matches("x should be all ones", kindling "solve cgls tall.mtx".out)
    assert.matches("has many solutions, since A is wide", kindling "solve cgls wide.mtx".out)
  end)

  it("names a size that does not fit", function()
    for words, text in pairs {
      ["solve cgls tall.mtx --x0 b.mtx"] = "the initial guess must be 2 x 1, but is 3 x 1",
      ["solve cgls wide.mtx --rhs b.mtx"] = "the right-hand side must be 2 x 1, but is 3 x 1",
      ["solve cg tall.mtx"] = "tall.mtx:2:1: cg needs A to be square, but it is 3 x 2; `kindling list` shows",
    } do
      local result = kindling(words)
      assert.equal(2, result.status)
      assert.matches(text, result.err, 1, true)
    end
  end)

  -- The misfit is most of b, so only the residual of the normal equations gets this small.
  it("compares by the residual of the normal equations", function()
    for _, name in ipairs { "graded", "huge" } do
      local result = kindling(("compare cgls --best-by reductions --matrix %s.mtx --rhs waves.mtx -o page.html")
        :format(name))
      assert.equal(0, result.status, result.err)
      local accuracy, gap = result.out:match "\n%*[^\n]- (%S+e%-%d+) +(%S+e%-%d+) +%S+\n"
      assert.is_true(tonumber(accuracy) < 1e-13 and tonumber(gap) < 1e-13)
      assert.matches("least squares +of cgls", result.out)
      assert.matches("norm%(A[^ ]+ %(b", shell.read(scratch.path .. "/page.html"))
    end
  end)
end)
