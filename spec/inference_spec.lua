-- The derivation of properties: rules, proofs, and the truth of what is inferred.
local conditions = require "kindling.suite.conditions"
local deriving = require "spec.support.deriving"
local formula = require "kindling.formula"
local inputs = require "kindling.suite.inputs"
local matrix = require "kindling.suite.matrix"

local OPERANDS = {
  { "A", "NonSingular" }, { "S", "Symmetric" }, { "L", "LowerTriangular" }, { "U", "UpperTriangular" },
  { "D", "Diagonal" }, { "N", "StrictlyUpperTriangular" }, { "T", "Tridiagonal" }, { "H", "UpperHessenberg" },
  { "B", "LowerBidiagonal" },
}

-- A derivation that knows only the operands above, with further facts and rules.
local function knowing(facts, rules)
  local lines, names = {}, {}
  for i, operand in ipairs(OPERANDS) do
    lines[i], names[i] = ("  %s: [Input, %s]"):format(operand[1], operand[2]), operand[1]
  end
  local yaml = "name: facts\noperands:\n%s\n  K: [FirstColumnInput]\npost: [(%s) K_ = K J_]\nuntil: columns(K) = m"
  return deriving.of(yaml:format(table.concat(lines, "\n"), table.concat(names, " + ")),
    { facts = facts, rules = rules, stop_after = "properties" })
end

describe("the five kinds of implication (3.2.2)", function()
  it("combine the properties of one term", function()
    assert.is_true(knowing({ "Symmetric[L]" }):knows "Diagonal[L]")
    assert.is_true(knowing({ "UnitDiagonal[L]" }):knows "NonSingular[L]")
    assert.is_false(knowing():knows "NonSingular[L]")
  end)

  it("give the properties of sums and products that occur", function()
    local derivation = knowing { "NonSingular[D]" }
    for _, fact in ipairs { "LowerTriangular[D L]", "UpperTriangular[I + N]", "NonSingular[I - N]",
      "NonSingular[A D A']" } do
      assert.is_true(derivation:knows(fact), fact)
    end
    assert.is_false(derivation:knows "NonSingular[A + D]")
  end)

  it("carry properties across equations", function()
    assert.is_true(deriving.of("arnoldi"):knows "UpperHessenberg[Q' A Q_]")
  end)

  it("give the properties of functions of a term", function()
    local derivation = knowing { "Orthogonal[A]" }
    for _, fact in ipairs { "UpperTriangular[L']", "LowerTriangular[inv(L)]", "Diagonal[A' A]",
      "NonSingular[inv(A')]" } do
      assert.is_true(derivation:knows(fact), fact)
    end
    assert.is_false(derivation:knows "Diagonal[A A']")
  end)

  it("keep terms canonical", function()
    assert.is_true(knowing({ "LowerTriangular[A S]" }):knows "UpperTriangular[S A']")
  end)
end)

describe("a rule of one's own", function()
  it("may introduce a property, and match products and sums", function()
    local derivation = knowing({ "Balanced[A' S]", "Balanced[T]" }, {
      "Balanced[x' y] -> Diagonal[y x]", "Balanced[x] and Diagonal[y] -> Balanced[x + y]",
    })
    assert.is_true(derivation:knows "Diagonal[S A]")
    assert.is_true(derivation:knows "Balanced[D + T]")
    assert.is_false(derivation:knows "Balanced[L + T]")
  end)

  it("can make an operand symmetric before any term is built", function()
    local derivation = knowing({ "Mirrored[A]" }, { "Mirrored[t] -> Symmetric[t]" })
    assert.equal(derivation:term "A", derivation:term "A'")
  end)

  it("that would go on for ever stops at the maximum length", function()
    local derivation = knowing({ "Runaway[A]" }, { "Runaway[t] -> Runaway[t t]" })
    assert.is_true(derivation:knows "Runaway[A A A A]")
    assert.is_false(derivation:knows "Runaway[A A A A A A A A]")
  end)
end)

describe("a proof", function()
  it("leads from what is given, each step after its premises", function()
    local explanation = deriving.of("cg"):explain "P' A P"
    assert.same({ "Diagonal", "Symmetric" }, explanation.is)
    local given = {}
    for number, step in ipairs(explanation.steps) do
      for _, premise in ipairs(step.from) do assert.is_true(premise < number) end
      if step.reason == "given" then given[step.claim] = true end
    end
    assert.same({ ["Orthogonal[R]"] = true, ["Diagonal[D]"] = true, ["UpperDiagonal[U]"] = true }, given)
    local last = explanation.steps[#explanation.steps]
    assert.same({ "Diagonal[P' A P]", "symmetry" }, { last.claim, last.reason })
  end)

  it("is empty where nothing is known", function()
    local explanation = deriving.of("cg"):explain "X' X J"
    assert.same({ {}, {} }, { explanation.is, explanation.steps })
  end)
end)

local function check_names(value, names, what)
  local tolerance = 1e-9 * math.max(1, value:norm())
  for _, name in ipairs(names) do
    local band, wanted = conditions.bands[name], value
    if band then wanted = value:band(band[1], band[2]) end
    if name == "Symmetric" then wanted = value:transpose() end
    if name == "ZeroDiagonal" then wanted = value - value:band(0, 0) end
    assert.is_true((value - wanted):norm() <= tolerance, ("%s[%s]"):format(name, what))
  end
end

local function value_of(text, description, values)
  return conditions.value(assert(formula.parse_term(text, description)), values)
end

describe("every inferred property", function()
  it("holds of random expressions on random matrices", function()
    local random, derivation, values, claims = inputs.random(5), knowing(), {}, 0
    local function pick(count) return math.floor((random() + 1) / 2 * count) + 1 end
    for _, operand in ipairs(OPERANDS) do
      local full = matrix.new(7, 7, function(i, j) return random() + (i == j and 4 or 0) end)
      values[operand[1]] = inputs.conform(full, { [operand[2]] = true })
    end
    local function expression(depth)
      local name = OPERANDS[pick(#OPERANDS)][1]
      if depth == 0 then return (name ~= "N" and pick(4) == 1) and ("inv(%s)"):format(name) or name end
      local forms = { "%s %s", "%s %s", "(%s + %s)", "(%s - 2 %s)", "(%s)' %s", "(I - %s) (%s)'" }
      return forms[pick(#forms)]:format(expression(depth - 1), expression(pick(depth) - 1))
    end
    for _ = 1, 400 do
      local text = expression(pick(2))
      local names = derivation:explain(text).is
      claims = claims + #names
      check_names(value_of(text, derivation.description, values), names, text)
    end
    assert.is_true(claims > 60)
  end)

  it("of the Krylov solvers holds of their textbook recurrences", function()
    local random, n, steps = inputs.random(9), 9, 5
    for _, name in ipairs { "cg", "cg_nonsymmetric", "cr", "gcr" } do
      local A = matrix.new(n, n, function(i, j) return random() + (i == j and 3 or 0) end)
      A = name:find "^c[gr]$" and A + A:transpose() or A
      -- Directions are orthogonal to the `dual` of each earlier one, and so is each residual.
      local function dual(p) return (name:find "cr" and A * p or p):transpose() end
      local R, P = matrix.new(n, 1, random), nil
      for k = 1, steps do
        local r = R:columns(k, k)
        local p = P and r - P * (dual(P) * A * P):solve(dual(P) * A * r) or r
        P, R = P and P:beside(p) or p, R:beside(r - A * p * (dual(p) * A * p):solve(dual(p) * r))
      end
      local derivation, checked = deriving.of(name), 0
      for _, property in ipairs(derivation.properties) do
        local text = tostring(property.term)
        if text:find "^[PR]'" then
          check_names(value_of(text, derivation.description, { A = A, P = P, R = R }), property.is,
            name .. ": " .. text)
          checked = checked + 1
        end
      end
      assert.is_true(checked >= 6)
    end
  end)
end)
