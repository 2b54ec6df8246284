-- Products of I, J and unit vectors, whose first entries differ from the later ones.
local adapter = require "spec.adapters.run"
local behaviour = require "spec.support.behaviour"
local conditions = require "kindling.suite.conditions"
local deriving = require "spec.support.deriving"
local inputs = require "kindling.suite.inputs"
local kindling = require "kindling"
local matrix = require "kindling.suite.matrix"

-- A Krylov basis, and one more output with its equation.
local function beside_basis(declaration, equation)
  return ([[
name: first_steps
operands: { A: [Input], c: [Input, Vector], K: [FirstColumnInput], %s }
post:
  - A K_ + c e' = K J_
  - %s
until: columns(K) = m]]):format(declaration, equation)
end

local A, C, START = { { 1, 2, 0 }, { 0, -1, 1 }, { 1, 0, 1 } }, { 1, -2, 3 }, { 2, 1, -1 }

local function of_rows(rows) return matrix.new(#rows, #rows[1], function(i, j) return rows[i][j] end) end

-- Holds what the algorithm returns against plain matrix arithmetic.
local function check_run(algorithm)
  local outputs = assert(algorithm:run { A = A, c = C, K = START, m = 7 }).outputs
  local values = { A = of_rows(A), c = matrix.of(C) }
  for name, rows in pairs(outputs) do values[name] = of_rows(rows) end
  assert.equal(7, values.K.cols)
  conditions.check(algorithm.description, values)
end

describe("the first step", function()
  it("gives J J' a zero where I has a one", function()
    local derivation = deriving.of(beside_basis("D: [Output, Diagonal]", "D = J J'"))
    assert.matches("delta_BR := 1 - e_{0,R}", tostring(derivation.pmes[1]), 1, true)
    assert.same({ { 0, 0, 0 }, { 0, 1, 0 }, { 0, 0, 1 } },
      derivation:best():run({ A = A, c = C, K = START, m = 4 }).outputs.D)
  end)

  it("alone gets the column of c e_0'", function()
    local best = deriving.of(beside_basis("Z: [Output]", "Z = c e_0' + K_ J'")):best()
    assert.matches("z_1 := k_0 + c e_{0,1}", tostring(best), 1, true)
    assert.same({ { 1, 2 }, { -2, 1 }, { 3, -1 } }, best:run({ A = A, c = C, K = START, m = 3 }).outputs.Z)
    assert.matches("e_{0,1}", best:emit "latex", 1, true)
  end)

  it("is not solved for by a coefficient that is zero in it", function()
    assert.matches("no equation determines z_R", deriving.failure(beside_basis("Z: [Output]", "Z J J' = K_")))
  end)

  it("has an entry of e_0 that reads back as it prints", function()
    local derivation = deriving.of "krylov"
    for _, text in ipairs { "e_0' e_r", "e_0' e_{r-1}" } do assert.equal(text, tostring(derivation:term(text))) end
    assert.equal(derivation:term "e_0' e_r", derivation:term "e_r' e_0")
  end)

  for _, case in ipairs {
    { "Z: [Output]", "Z = c e' J'" },
    { "Z: [Output]", "Z = K_ J J'" },
    { "Z: [Output]", "Z (I + J J') = K_" },
    { "Z: [Output]", "Z = A (K_ J' + c e_0' J')" },
    { "Z: [Output]", "Z = K e_0 e' J'" },
    { "Z: [Output]", "Z = K J J' + c e_0'" },
    { "Z: [Output]", "Z (I - J') = c e_0' + A K_ J'" },
    { "Z: [Output], N: [Input, NonSingular]", "N Z = c e' + K_ J'" },
    { "Z: [Output], N: [Input, NonSingular]", "N Z = c e_0' + K_ J' J'" },
    { "Z: [Output], N: [Input, NonSingular]", "N Z = c e' + K J'" },
    { "Z: [Output], D: [Output, Diagonal]", "Z D = c e' + K_ J'\npre: [\"UnitDiagonal[Z' Z]\"]" },
    { "D: [Output, Diagonal]", "D = e_0 e_0' + 2 J J J' J'" },
    { "D: [Output, Diagonal]", "D = I + J J J' D J'" },
    { "D: [Output, Diagonal]", "(I + 3 J (2 I - J J') D J') D = I" },
    { "U: [Output, UpperDiagonal]", "U = J J' J'" },
  } do
    it("is right in every algorithm for " .. case[2]:match "[^\n]*", function()
      local derivation = deriving.of(beside_basis(case[1], case[2]))
      assert.same({}, derivation.notes)
      behaviour.check(derivation.algorithms, adapter)
    end)
  end

  for _, language in ipairs { "c", "fortran", "matlab" } do
    it("is right in emitted " .. language, function()
      local yaml = beside_basis("Z: [Output], D: [Output, Diagonal]", "Z = c e_0' + K_ J'\n  - D = J J'")
      behaviour.check(deriving.of(yaml):select "1.1", (require("spec.adapters." .. language)))
    end)
  end

  it("has no unit length for a column that is not there yet", function()
    local derivation = deriving.of [[
name: lengths
operands: { A: [Input], Q: [FirstColumnInput, Orthonormal], H: [Output, UpperHessenberg], D: [Output, Diagonal] }
post: [A Q_ = Q H, D = J Q_' Q_ J']
until: columns(Q) = m]]
    assert.same({}, derivation.notes)
    assert.matches("delta_BR := 1 - e_{0,R}", tostring(derivation.pmes[1]), 1, true)
  end)

  it("agrees with matrix arithmetic in random products", function()
    local random, derived = inputs.random(5), 0
    local function pick(list) return list[math.floor((random() + 1) / 2 * #list) + 1] end
    local FACTORS = { "J", "J'", "J'", "J J'", "(I - J')", "(I + J J')", "I_' J_", "J_' J_", "J_' I_", "e_0 e_0'",
      "e_0 e'", "(I - e_0 e_0')", "J_' J J' J_" }
    for _ = 1, 200 do
      local product = ""
      for _ = 1, pick { 1, 2, 3 } do product = product .. " " .. pick(FACTORS) end
      local declaration, equation = table.unpack(pick {
        { "Z: [Output]", "Z = K_" .. product }, { "Z: [Output]", "Z = K_ + c e'" .. product },
        { "Z: [Output]", "Z = A K_ J' + c e_0'" .. product }, { "D: [Output, Diagonal]", "D = I +" .. product },
      })
      local description = assert(kindling.parse(beside_basis(declaration, equation)))
      local derivation, message = description:derive()
      if derivation then
        assert.same({}, derivation.notes, equation)
        for _, algorithm in ipairs(derivation.algorithms) do check_run(algorithm) end
        derived = derived + 1
      else
        -- It may look ahead, leave the size of an inner product open, have no kernel, or be no diagonal matrix.
        assert(message:find "earlier columns" or message:find "grow" or message:find "limit of kindling"
          or declaration:find "^D" and message:find "cannot satisfy", message)
      end
    end
    assert.is_true(derived >= 100, derived)
  end)
end)
