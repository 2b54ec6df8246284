-- The exact check rejects what is wrong, and descriptions that cannot be derived or satisfied say why.
local deriving = require "spec.support.deriving"
local reading = require "spec.support.reading"
local shell = require "spec.support.shell"

local function statement_for(algorithm, stem)
  for index, statement in ipairs(algorithm.update) do
    if statement.target:inspect().stem == stem then return index, statement.value end
  end
end

describe("the verifier", function()
  it("accepts a formula that is only written another way", function()
    local algorithm = deriving.of("cg"):select("1.3.1")[1]
    local index, value = statement_for(algorithm, "r")
    assert.is_true(algorithm:with_value(index, (value * 3 - value) / 2):verify())
  end)

  it("rejects a flipped sign, as in the thesis's formula for nu", function()
    local algorithm = deriving.of("cg"):select("1.3.1")[1]
    local index, value = statement_for(algorithm, "nu")
    local wrong = assert(algorithm:with_value(index, -value))
    local verified, message, status = wrong:verify()
    assert.same({ nil, 1 }, { verified, status })
    assert.matches("algorithm 1.3.1 is wrong: the invariant's u_TR := .* fails after step 1", message)
    assert.same({ nil, message, 1 }, { wrong:emit "matlab" })
  end)

  it("rejects a dropped transpose, as in the thesis's update of the shadow residual", function()
    local derivation = deriving.of "bicg"
    local algorithm = derivation:select("1.1.1")[1]
    local index, value = statement_for(algorithm, "rt")
    local A = derivation:term "A"
    local dropped = value:substitute(A:transpose(), A)
    assert.equal("rt_2 := rt_1 - A pt_1 delta_11", tostring(algorithm:with_value(index, dropped).update[index]))
    local verified, message = algorithm:with_value(index, dropped):verify()
    assert.is_nil(verified)
    assert.matches("fails after step 1", message)
  end)

  it("rejects every statement of every form of CG with its value doubled", function()
    local rejected = 0
    for _, algorithm in ipairs(deriving.of("cg"):select "1") do
      for index, statement in ipairs(algorithm.update) do
        assert.is_nil((algorithm:with_value(index, statement.value * 2):verify()),
          algorithm.id .. ": " .. tostring(statement))
        rejected = rejected + 1
      end
    end
    assert.is_true(rejected >= 28 * 5)
  end)

  it("draws inputs that satisfy facts about expressions", function()
    for _, edits in ipairs {
      { "UpperHessenberg", "Tridiagonal", "post:", "pre:\n  - Zero[A + A']\npost:" },
      { "A: [Input, Matrix]", "A: [Input, Square, Orthonormal]" },
      { ", Orthonormal]", "]\n  M: [Input, SPD]", "post:", "pre:\n  - Symmetric[M A]\n  - Identity[Q' M Q]\npost:" },
    } do
      assert.same({}, deriving.of(reading.yaml("iterative/arnoldi", table.unpack(edits))).notes)
    end
    -- Without the fact, the three-term recurrence is wrong.
    assert.matches("cannot satisfy", deriving.failure(reading.yaml("iterative/arnoldi", "UpperHessenberg",
      "Tridiagonal")))
  end)

  it("passes every algorithm that is derived for the bundled iterative methods", function()
    for _, name in ipairs(require("kindling").bundled()) do
      for _, note in ipairs(require("kindling").load(name).stop and deriving.of(name).notes or {}) do
        assert.matches("when its ID is asked for$", note)
      end
    end
  end)
end)

describe("a description that cannot be satisfied", function()
  local unsymmetric = reading.yaml("iterative/cg", ", Symmetric]", "]")

  it("gets the condition that fails, and its place", function()
    local message, status = deriving.failure(unsymmetric)
    assert.equal(1, status)
    assert.matches("^test.yaml:7:33: cannot satisfy cg: .* Orthogonal%[R%] fails after step 3\n", message)
  end)

  it("gets status 1 and no code from the command", function()
    local scratch <close> = shell.scratch()
    local result = shell.kindling { "emit", "matlab", scratch:write("bad.yaml", unsymmetric), "-o", scratch.path }
    assert.same({ 1, "", { "bad.yaml" } }, { result.status, result.out, shell.list(scratch.path) })
  end)

  it("may have one equation too many", function()
    local message = deriving.failure(reading.yaml("iterative/krylov", "until", "  - K J_ = K_\nuntil"))
    assert.matches("cannot satisfy krylov: .* fails after step 1", message)
  end)

  it("may ask of its inputs what cannot be drawn", function()
    local message = deriving.failure(reading.yaml("iterative/krylov", "post:", "pre:\n  - Diagonal[A A]\npost:"))
    assert.matches("Diagonal%[A A%] does not follow from the setup", message)
  end)
end)

describe("a description that cannot be derived", function()
  it("gets the unknowns that are left, their equations, and the fact that would help", function()
    local message, status = deriving.failure(reading.yaml("iterative/cg", ", Orthogonal]", "]"))
    assert.equal(1, status)
    assert.matches("^test.yaml:12:5: cannot derive cg: no equation determines x_%+, r_%+, p_R, delta_BR, u_TR\n",
      message)
    assert.matches("r_+ + A p_R delta_BR = r_R  leaves r_+, p_R, delta_BR\n", message, 1, true)
    assert.matches("delta_BR would follow from a fact that makes r_+ orthogonal to known vectors, such as Orthogonal[R",
      message, 1, true)
  end)

  it("is told when only a length is open", function()
    local message = deriving.failure(reading.yaml("iterative/arnoldi", "Orthonormal", "Orthogonal"))
    assert.matches("no equation determines q_+, eta_BR\n", message, 1, true)
    assert.matches("fixes the length of q_+, such as Orthonormal[Q]", message, 1, true)
  end)

  it("may not solve with the matrix of its own system", function()
    local message = deriving.failure [[
name: cheat
operands: { A: [Input, NonSingular], b: [Input, Vector], X: [FirstColumnInput] }
post: [A X J_ = b e']
until: norm(X e_r - X e_{r-1}) < eps
solves: A X e_r = b]]
    assert.matches("x_+ would follow if its coefficient were diagonal, triangular, or NonSingular and not", message, 1,
      true)
  end)

  it("may look ahead to columns that do not exist yet", function()
    local message = deriving.failure [[
name: acausal
operands: { A: [Input], K: [FirstColumnInput], P: [Output] }
post: [P (I - J) = K_, A P = K J_]
until: columns(K) = m]]
    assert.matches("^test.yaml:3:8: cannot derive acausal: the earlier columns of this equation change", message)
  end)

  it("may need longer properties than it is allowed", function()
    assert.matches("no equation determines", deriving.failure(reading.yaml "iterative/cr", { max_length = 3 }))
    assert.equal(4, #deriving.of("cr", { max_length = 4 }).pmes)
  end)
end)

describe("sizes and properties that disagree", function()
  for _, case in ipairs {
    { "steepest_descent", "A R_ D = R (I_ - J_)", "A R_ D = R",
      "the columns of A R_ D are 1 fewer than the columns of R" },
    { "cg", "P (I - U) = R_", "P (1 - U) = R_", "1 is a scalar, and U is not" },
    { "cg", "P D = X", "b D = X", "sizes disagree" },
    { "krylov", "A K_ = K J_", "K_ A = K J_", "an input must have a fixed size" },
    { "krylov", "A K_ = K J_", "A_ K_ = K J_", "the columns of A do not grow" },
    { "cg", "UpperDiagonal", "UpperDiagonal, LowerTriangular", "cannot be both UpperDiagonal and LowerTriangular" },
    { "jacobi", "StrictlyLowerTriangular", "StrictlyLowerTriangular, NonSingular", "contradict each other" },
    { "cg", "[Input, Vector]", "[Input, Vector, Symmetric]", "a Vector is not square" },
    { "krylov", "A K_ =", "inv(A - A) K_ =", "divides by zero" },
  } do
    it("in `" .. case[3] .. "` get status 2, the place and the cause", function()
      local message, status = deriving.failure(reading.yaml("iterative/" .. case[1], case[2], case[3]))
      assert.equal(2, status)
      assert.matches("^test.yaml:%d+:%d+: ", message)
      assert.matches(case[4], message, 1, true)
    end)
  end
end)
