-- The derivation of direct methods, against chapter 2 of the thesis and the textbook algorithms.
local kindling = require "kindling"
local mutant = require "spec.support.mutant"
local object = require "kindling.object"
local operations = require "spec.support.direct_operations"
local reading = require "spec.support.reading"
local shell = require "spec.support.shell"

local function derive(name, options) return assert(assert(kindling.load(name)):derive(options)) end

local function texts(statements)
  local list = {}
  for i, statement in ipairs(statements) do list[i] = tostring(statement) end
  return list
end

local function update(derivation, id) return texts(assert(derivation:select(id))[1].update) end

-- How many invariants of each PME have a verified algorithm.
local function counts(derivation)
  local found = {}
  for i, pme in ipairs(derivation.pmes) do
    found[i] = 0
    for _, invariant in ipairs(pme.invariants) do
      found[i] = found[i] + (invariant.algorithms[1] and assert(invariant.algorithms[1]:verify()) and 1 or 0)
    end
  end
  return found
end

local function refusal(yaml)
  local derivation, message, status = assert(kindling.parse(yaml)):derive()
  assert.is_nil(derivation)
  return message, status
end

describe("a direct method", function()
  for name, wanted in pairs {
    triangular_system = { { 2 }, "n^2" }, spd_system = { { 2, 2 }, "n^4/(12 b)" }, cholesky = { { 3 }, "n^3/3" },
    lu = { { 5 }, "2 n^3/3" }, triangular_inverse = { { 8 }, "n^3/3" }, lyapunov = { { 4 }, "n^3" },
    sylvester = { { 2, 2, 16 }, "m^2 n + m n^2" }, coupled_sylvester = { { 4, 4, 64 }, "2 m^2 n + 2 m n^2" },
    qr = { { 3 }, "2 m n^2" },
  } do
    it(name .. " has the known invariants and flop count", function()
      local derivation = derive(name)
      assert.same(wanted[1], counts(derivation))
      assert.equal(wanted[2], derivation:best { by = "flops" }.cost.flops)
      assert.same({}, derivation.notes)
    end)
  end

  it("has the PME, the graph, the predicates and the updates of section 2.1", function()
    local derivation = derive "triangular_system"
    local pme, second = derivation.pmes[1], derivation.algorithms[2]
    assert.same({ "x_T := triangular_system(A_TL, hat(b_T))", "x_B := triangular_system(A_BR, hat(b_B) - A_BL x_T)" },
      texts(pme.equations))
    assert.same({ { 1, 2 }, { 2, 3 } }, pme.edges)
    assert.same({ { 1 }, { 1, 2 } }, { pme.invariants[1].nodes, pme.invariants[2].nodes })
    assert.equal("size(A_TL) < size(A)", tostring(second.guard))
    assert.same({
      "x_0 := triangular_system(A_00, hat(b_0))", "b_1 := hat(b_1) - A_10 x_0", "b_2 := hat(b_2) - A_20 x_0",
    }, texts(second.before))
    assert.equal("b_2 := hat(b_2) - A_20 x_0 - A_21 x_1", tostring(second.after[3]))
    assert.same({ "b_1 := b_1 - A_10 x_0", "x_1 := triangular_system(A_11, b_1)" }, update(derivation, "1.1"))
    assert.same({ "x_1 := triangular_system(A_11, b_1)", "b_2 := b_2 - A_21 x_1" }, update(derivation, "1.2"))
  end)

  it("gives the parts of a call and of a block's name", function()
    local call = derive("lu").pmes[1].equations[1]
    assert.same({ "lu", { "L_TL", "U_TL" } }, { call.call, texts(call.targets) })
    local block = call.arguments[1]:inspect()
    assert.same({ "A", "TL", true }, { block.operand, block.subscript, block.initial })
  end)

  it("solves the SPD system through the Schur complement, from either end", function()
    local derivation = derive "spd_system"
    assert.same({
      "S_11 := A_11 - A_10 inv(A_00) A_10'", "b_1 := b_1 - A_21' x_2 + A_10 inv(A_00) (A_20' x_2 - b_0)",
      "x_1 := spd_system(S_11, b_1)",
    }, update(derivation, "1.1"))
    assert.same({ n = "backward" }, derivation.pmes[1].invariants[1].directions)
    assert.same({ n = "forward" }, derivation.pmes[2].invariants[1].directions)
  end)

  it("has right-looking LU, and makes it the default", function()
    assert.same({
      "{L_11, U_11} := lu(A_11)", "U_12 := inv(L_11) A_12", "L_21 := A_21 inv(U_11)", "A_22 := A_22 - L_21 U_12",
    }, texts(derive("lu"):best().update))
  end)

  it("inverts a triangular matrix in four ways from each end, two of them at three times the cost", function()
    local tally = {}
    for _, algorithm in ipairs(derive("triangular_inverse").algorithms) do
      local key = algorithm.invariant.directions.n .. " " .. algorithm.cost.flops
      tally[key] = (tally[key] or 0) + 1
    end
    assert.same({ ["forward n^3/3"] = 3, ["forward n^3"] = 1, ["backward n^3/3"] = 3, ["backward n^3"] = 1 }, tally)
  end)

  it("proves that a Schur complement inherits SPD, and assumes what it cannot prove", function()
    local cholesky = derive "cholesky"
    local inherited = cholesky.properties[#cholesky.properties]
    assert.same({ "hat(A_BR) - L_BL L_BL'", { "SPD" } }, { tostring(inherited.term), inherited.is })
    assert.same({}, cholesky.assumptions)
    assert.same({ "NonZero[A_ii + B_jj]" }, derive("sylvester").assumptions)
    local reversed = assert(assert(kindling.parse(reading.yaml("direct/lu", "L U = A", "U L = A"))):derive())
    assert.equal("ExistsLU[hat(A_BR)]", reversed.assumptions[1])
  end)

  it("assumes what its sub-problems do, in the description's names where their entries have any", function()
    assert.same({ "NonZero[A_ii]", "NonZero[A_ii + A_jj]" }, derive("lyapunov").assumptions)
    -- X_ij (X_ii + X_jj) is what X X has of X_ij.
    assert.same({ "Positive[A_ii]", "NonZero[X_ii + X_jj]" }, operations.named("square_root"):derive().assumptions)
    local updated = assert(operations.named("updated_cholesky"):derive())
    assert.equal("Positive[subproblem1.L_ii]", updated.assumptions[2])
    assert(updated:best():emit "latex")
  end)

  it("derives the same family however the description is written", function()
    for _, case in ipairs {
      { "sylvester", "A X + X B = C", "C - X B = A X" }, { "sylvester", "A X + X B = C", "B' X' + X' A' = C'" },
      { "triangular_system", "A x = b", "x = inv(A) b" }, { "triangular_inverse", "X = inv(L)", "X L = I" },
      { "cholesky", "overwrite: {L: A}", "" }, { "lu", "overwrite: {L: A, U: A}", "" },
      { "coupled_sylvester", "A X + Y B = C\n  - D X + Y E = F", "F = Y E + D X\n  - 2 C - 2 A X = 2 Y B" },
    } do
      local rewritten = assert(kindling.parse(reading.yaml("direct/" .. case[1], case[2], case[3])))
      assert.same(counts(derive(case[1])), counts(assert(rewritten:derive())), case[3])
    end
  end)

  for _, operation in ipairs(operations) do
    it("derives " .. operation.post, function()
      local derivation = assert(operation.describe():derive())
      assert.equal(operation.flops, derivation:best().cost.flops)
      assert(assert(derivation:best():recursive()):verify())
      assert.is_nil(table.concat(derivation.notes):find "fails")
      assert.same({}, object.state(derivation).faults)
    end)
  end

  it("drops an invariant that overwrites what it still needs, and works on a copy if all do", function()
    local product = assert(operations.named("triangular_product"):derive())
    assert.matches("invariant 1.1 has no algorithm", product.notes[1])
    assert.same({ n = nil, m = "backward" }, product.algorithms[1].invariant.directions)
    assert.matches("keeps a copy", assert(operations.named("spd_inverse"):derive()).notes[1])
  end)
end)

describe("an expansion in orthonormal columns", function()
  local dense = require "kindling.suite.matrix"
  local hilbert = dense.new(10, 10, function(i, j) return 1 / (i + j - 1) end)
  local function qr(...) return assert(assert(kindling.parse(reading.yaml("direct/qr", ...))):derive()):best() end

  it("has lengths beyond the root of the range of single precision", function()
    for _, scale in ipairs { 1e20, 1e37, 1e-25 } do
      local A = (dense.from_rows { { 3, 1 }, { 4, 2 } } * scale):as_rows()
      local R = assert(derive("qr"):best():run { A = A, precision = "single" }).outputs.R
      assert.near(0, (dense.from_rows(R) * (1 / scale) - dense.from_rows { { 5, 2.2 }, { 0, 0.4 } }):norm(), 1e-5)
    end
  end)

  it("finds dependent columns in either precision, and takes columns of any two lengths", function()
    local best, magic = derive("qr"):best(), { { 16, 2, 3, 13 }, { 5, 11, 10, 8 }, { 9, 7, 6, 12 }, { 4, 14, 15, 1 } }
    for _, precision in ipairs { "single", "double" } do
      assert.same({ flag = 2, pivot = { 4 } }, best:run { A = magic, precision = precision })
      assert.equal(0, best:run { A = { { 3e30, 1e-30 }, { 4e30, 2e-30 } }, precision = precision }.flag)
    end
  end)

  it("is as sound from the last column, and with transposed coefficients", function()
    local dependent = { { 1, 0.1, 0 }, { 3, 0.3, 1 }, { 7, 0.7, 5 } }
    for _, case in ipairs {
      { qr("UpperTriangular", "LowerTriangular"), 1 },
      { qr("UpperTriangular", "LowerTriangular", "Q R = A", "Q R' = A"), 2 },
    } do
      for _, block_size in ipairs { 3, 16 } do
        local Q = dense.from_rows(case[1]:run { A = (hilbert * 1e200):as_rows(), block_size = block_size }.outputs.Q)
        -- The condition number times the unit roundoff.
        assert.is_true((Q:transpose() * Q - dense.identity(10)):norm() < 1.8e-3)
      end
      assert.same({ flag = 2, pivot = { case[2] } }, case[1]:run { A = dependent })
    end
  end)

  it("scales and tests its lengths in another inner product", function()
    local best = qr(", Orthonormal]", "]\n  B: [Input, SPD]", "Q R = A", "Q R = A\n  - Q' B Q = I")
    local B = { { 4, 0, 0 }, { 0, 9, 0 }, { 0, 0, 1 } }
    assert.near(7, best:run { A = { { 1e200 }, { 1e200 }, { 6e200 } }, B = B }.outputs.R[1][1] / 1e200, 1e-14)
    assert.same({ flag = 2, pivot = { 2 } }, best:run { A = { { 1, 0.1 }, { 3, 0.3 }, { 7, 0.7 } }, B = B })
  end)
end)

describe("the exact check of a direct method", function()
  -- The number of algorithms and the faults, or else the refusal.
  local function outcome(name, ...)
    local build <close> = mutant(...)
    local result = build.lua(([[
      local derivation, message = require("kindling").load(%q):derive()
      print(message or #derivation.algorithms .. " algorithms")
      print(table.concat(derivation and require("kindling.object").state(derivation).faults or {}, "\n"))
    ]]):format(name))
    assert.equal(0, result.status, result.err)
    return result.out
  end

  -- The loop runs as before, so the results are right; but the invariant is read off the blocks after the step.
  it("rejects a right program with a wrong invariant", function()
    assert.matches("cannot derive cholesky: the invariant's L_11 := L_11 fails after 0 steps",
      outcome("cholesky", "direct/lower/routines.c", "  lowered->algorithm = algorithm;", [[
        DirectAlgorithm *misstated = arena_copy(routine->program->arena, algorithm, 1, sizeof *algorithm);
        misstated->before = algorithm->after;
        lowered->algorithm = misstated;]]), 1, true)
  end)

  it("rejects an instruction that it does not know", function()
    assert.matches("has the instruction break, which the check does not know",
      outcome("sylvester", "direct/lower/routines.c", ".op = OP_RETURN", ".op = OP_BREAK"))
  end)

  it("rejects an expression that it does not know, and records that as a fault", function()
    -- It spares the four loops that split just one size.
    local said = outcome("sylvester", "direct/lower/routines.c", "expr_new(program, EXPR_MIN,",
      "expr_new(program, grid_split_axes(algorithm->grid) == 3 ? EXPR_AND : EXPR_MIN,")
    assert.matches("^4 algorithms\nalgorithm 3.1.1: the check cannot take the lowered expression `and`", said)
  end)

  it("records a wrong result as a fault where another algorithm has a right one", function()
    local said = outcome("cholesky", "direct/lower/routines.c", "  lower_all(body, &algorithm->update);",
      "  if (algorithm->invariant->nodes.count > 1) lower_all(body, &algorithm->update);")
    assert.matches("^2 algorithms\nalgorithm 1.1.1: L L' = A fails[^\n]*\n$", said)
  end)

  it("runs both loops that scale a length", function()
    for _, loop in ipairs { "next_factor->kind == EXPR_DIVIDE", "next_factor->kind == EXPR_MULTIPLY" } do
      assert.matches("cannot derive qr", outcome("qr", "direct/lower/scalars.c",
        "  body_add(body, scaling->copy);", ([[Blas copy = scaling->copy;
        copy.alpha = %s ? next_factor : copy.alpha;
        body_add(body, copy);]]):format(loop)))
    end
  end)
end)

describe("finer partitionings", function()
  -- The invariant with exactly these blocks, all of them final.
  local function solving(pme, blocks)
    for _, invariant in ipairs(pme.invariants) do
      local found = {}
      for i, statement in ipairs(invariant.statements) do found[i] = tostring(statement):match "^%S+" end
      if table.concat(found, " ") == blocks then return invariant end
    end
    error("no invariant solves " .. blocks)
  end

  local function equivalent(a, b)
    return (" " .. table.concat(a.equivalent_to, " ") .. " "):find(" " .. b.id .. " ", 1, true) ~= nil
  end

  it("find the first equivalence of section 2.4, and its updates", function()
    local pme = derive("sylvester", { parts = 3 }).pmes[5]
    local one, two = solving(pme, "X_L"), solving(pme, "X_L X_M")
    assert.is_true(equivalent(one, two) and equivalent(two, one))
    assert.is_false(equivalent(one, solving(pme, "X_L C_M")))
    assert.same({ "C_1 := C_1 - X_0 B_01", "X_1 := sylvester(A, B_11, C_1)" }, texts(one.algorithms[1].update))
    assert.same({ "C_2 := C_2 - X_0 B_02 - X_1 B_12", "X_2 := sylvester(A, B_22, C_2)" },
      texts(two.algorithms[1].update))
  end)

  it("find the second, across granularities", function()
    local pmes = derive("triangular_inverse", { parts = 3 }).pmes
    local fine = solving(pmes[2], "X_TL X_ML X_BL")
    assert.is_true(equivalent(solving(pmes[1], "X_TL X_BL"), fine))
    assert.is_false(equivalent(solving(pmes[1], "X_TL"), fine))
  end)

  it("keep the three Cholesky invariants apart", function()
    local derivation = derive("cholesky", { parts = 3 })
    for _, a in ipairs(derivation.pmes[1].invariants) do
      assert.equal(2, #a.equivalent_to)
      for _, b in ipairs(derivation.pmes[1].invariants) do assert.is_false(equivalent(a, b)) end
    end
    assert.same({ 3, #derivation.pmes[2].invariants }, counts(derivation))
  end)

  it("build the algorithms of a large family on demand", function()
    local derivation = derive("sylvester", { parts = 3 })
    assert.equal(2592, #derivation.pmes[6].invariants)
    assert.is_true(#derivation.algorithms < 100)
    assert.matches("PME 6 has 2592 invariants", derivation.notes[1])
    assert(assert(derivation:select "6.2000")[1]:verify())
  end)

  it("stop at a stated limit", function()
    assert.matches("PME 6 stopped at the limit of 10000 invariants",
      derive("coupled_sylvester", { parts = 3 }).notes[1])
    local _, message, status = assert(kindling.load "lu"):derive { parts = 9 }
    assert.matches("from 2 to 8", message)
    assert.equal(2, status)
  end)
end)

describe("the rows and columns of a square matrix without structure", function()
  local function qr(...) return assert(kindling.parse(reading.yaml("direct/qr", ...))) end
  local function regular_qr() return qr("A: [Input, Matrix]", "A: [Input, Matrix, NonSingular]") end
  local function signature(algorithm)
    return assert(algorithm:emit("c", { name = "f" }))["f.h"]:match "int f(%b())"
  end

  it("are partitioned apart, wherever it is said to be square", function()
    for _, derivation in ipairs {
      assert(regular_qr():derive()), assert(qr("A: [Input, Matrix]", "A: [Input, Matrix, Square]"):derive()),
      assert(qr("Orthonormal", "Orthonormal, Square"):derive()), derive("qr", { facts = { "NonSingular[A]" } }),
    } do
      assert.same({ 3 }, counts(derivation))
      assert.same({ "{Q_1, R_11} := qr(A_1)", "R_12 := Q_1' A_2", "A_2 := A_2 - Q_1 R_12" }, update(derivation, "1.3"))
      assert.equal("(int m, int n, double *A, int ldA, double *R, int ldR, int block_size)",
        signature(derivation:best()))
      assert.is_true(derivation:knows "Square[A]")
    end
  end)

  it("are drawn as many by the emitters' suite", function()
    local algorithms = assert(regular_qr():derive()).algorithms
    local report = require("kindling.suite").run(algorithms, (require "spec.adapters.run"))
    assert.same({}, report.failures)
    assert.is_true(report.passed > 0)
  end)

  it("keep their facts", function()
    local derivation = assert(regular_qr():derive())
    assert.is_true(derivation:knows "NonSingular[A]")
    assert.is_true(derivation:knows "NonSingular[inv(A) Q]")
    assert.same({ "NonSingular" }, derivation:explain("A").is)
    assert.matches("NonSingular", assert(derivation:best():emit "latex"))
    assert.same({ "Positive[A_j' A_j]" }, derivation.assumptions)
  end)

  it("must be as many when the algorithm runs", function()
    local best = assert(regular_qr():derive()):best()
    for _, algorithm in ipairs { best, assert(best:recursive()) } do
      assert.near(5, assert(algorithm:run { A = { { 3, 1 }, { 4, 2 } } }).outputs.R[1][1], 1e-14)
      assert.same({ flag = 2, pivot = { 3 } }, algorithm:run { A = { { 3, 1 }, { 4, 2 }, { 0, 1 } } })
      assert.same({ flag = 2, pivot = { 3 } }, algorithm:run { A = { { 3, 1, 0 }, { 4, 2, 1 } } })
    end
  end)

  it("are as many in the exact check, which a fact about an output needs", function()
    assert(qr("Orthonormal", "Orthonormal, Square", "post:", "pre: [\"Diagonal[Q Q']\"]\npost:"):derive())
    assert.is_nil(qr("post:", "pre: [\"Diagonal[Q Q']\"]\npost:"):derive())
  end)

  it("stay together where that gives an algorithm", function()
    local yaml = reading.yaml("direct/sylvester", "C: [Input, Matrix]", "C: [Input, Matrix, Square]")
    local derivation = assert(assert(kindling.parse(yaml)):derive())
    assert.same({ 16 }, counts(derivation))
    assert.matches("^%(int n, const", signature(derivation:best()))
  end)

  it("come apart in the declared inputs alone, where that is enough", function()
    local derivation = assert(qr("A: [Input, Matrix]", "A: [Input, Square]\n  B: [Input, Square]\n  Y: [Output]",
      "Q R = A", "Q R = A\n  - Y = Q' B"):derive { facts = { "Square[B]" } })
    assert.matches("^%(int m, int n, double", signature(derivation:best()))
  end)

  it("show each PME and invariant to a filter once", function()
    local seen = {}
    local function note(item)
      seen[#seen + 1] = item.id
      return true
    end
    assert(regular_qr():derive { pmes = note, invariants = note })
    assert.same({ "1", "1.1", "1.2", "1.3" }, seen)
  end)

  it("come apart within the one budget", function()
    local polls = 0
    local function count()
      polls = polls + 1
      return false
    end
    assert(regular_qr():derive { parts = 4, cancel = count })
    assert.is_true(polls > 1)
    for last = 1, polls, math.ceil(polls / 8) do
      local left = last
      local derivation, message = regular_qr():derive { parts = 4, cancel = function()
        left = left - 1
        return left == 0
      end }
      assert.is_nil(derivation)
      assert.matches("cancel", message)
    end
  end)
end)

describe("a description of a direct method is refused", function()
  it("for the general linear system, whose block need not be nonsingular", function()
    local result = shell.kindling { "derive", "general_system" }
    assert.equal(1, result.status)
    assert.matches("A_TL need not be nonsingular", result.err)
  end)

  it("where the formulas do not satisfy all of the postcondition", function()
    local message, status = refusal(reading.yaml("direct/sylvester", "X: [Output, Matrix]",
      "X: [Output, Matrix, LowerTriangular]"))
    assert.matches("A X + X B = C fails", message, 1, true)
    assert.equal(1, status)
  end)

  it("where a fact about an output does not follow", function()
    assert.matches("Symmetric[A X] does not follow",
      refusal(reading.yaml("direct/lyapunov", "post:", "pre: [\"Symmetric[A X]\"]\npost:")), 1, true)
  end)

  it("where the equations leave outputs open", function()
    assert.matches("L_ii cannot be found", (refusal(reading.yaml("direct/lu", ", UnitDiagonal", "", ", U: A", ""))))
  end)

  it("where outputs do not fit the storage that they overwrite", function()
    local message, status = refusal(reading.yaml("direct/lu", ", UnitDiagonal", ""))
    assert.matches("cannot both overwrite A", message)
    assert.equal(2, status)
    assert.matches("cannot overwrite", (refusal(reading.yaml("direct/sylvester", "{X: C}", "{X: A}"))))
  end)
end)
