local formula = require "kindling.formula"
local kindling = require "kindling"
local reading = require "spec.support.reading"

local sor = assert(kindling.load "sor")

local function term(text)
  return reading.prefix(assert(formula.parse_term(text, sor)))
end

local function mistake(parse, text)
  local result, message, status = parse(text, sor)
  assert.is_nil(result)
  assert.equal(2, status)
  return message
end

describe("a formula", function()
  for _, case in ipairs {
    { "(product A D X)", "A D X", "A*D*X", " A * D X ", "A (D X)", "A(D)X", "A·D×X" },
    { "(sum A (negate (product D L)) U)", "A - D L + U", "A − D L + U", "+A–D L+U", "A + -D L - -U" },
    { "(product (transpose X) A)", "X' A", "X'A", "X^T A", "X^TA", "X^{T} A", "X′ A", "X’ A", "Xᵀ A", "X^\\top A" },
    { "(inverse A)", "inv(A)", "A^-1", "A^{-1}", "A^(-1)", "A^−1", "A⁻¹", "inv (A)" },
    { "(transpose (inverse A))", "A^-T", "inv(A)'", "A^{-T}" },
    { "(product A A A)", "A^3", "A A²" },
    { "(product (inverse A) (inverse A))", "A^-2" },
    { "(product (transpose (underline X)) (underline #J))", "X_' J_", "X_^T J_" },
    { "1/2", "0.5", "1/2", ".50", "5e-1", "2/4", "1/0.4/5" },
    { "(product 3/2 A)", "3/2 A", "1.5A" },
    { "1200", "1200", "1.2e3", "001200.0" },
    { "(product A (inverse omega) b)", "A / omega b", "A/ω b" },
    { "(product A (inverse 2) (inverse 3))", "A/2/3" },
    { "(product A (negate b))", "A * -b" },
    { "(product 2 #e)", "2e" },
    { "(product X #e_r)", "X e_r", "X e_r^T", "X e_{r}'" },
    { "(product X #e_{r-1})", "X e_{r-1}", "X e_{r − 1}^T" },
    { "(product b (transpose #e_r))", "b e_r'" },
    { "(product b (transpose #e))", "b e^T" },
  } do
    for i = 2, #case do
      it(("reads `%s`"):format(case[i]), function() assert.equal(case[1], term(case[i])) end)
    end
  end

  for _, case in ipairs {
    { "", "1:1: expected an operand" },
    { "A +", "1:4: expected an operand, a number or `(`, found the end" },
    { "A (D", "1:5: expected `)`" },
    { "A D)", "1:4: expected an operator" },
    { "A^x", "1:3: expected `T`" },
    { "A^0.5", "1:3: expected `T`" },
    { "A′ ⊗ D", "1:4: expected an operator or the end of the formula, found `⊗` (U+2297)" },
    { "ADX", "write `A D X`" },
    { "X_D", "write `X_ D`" },
    { "AT", "write `A'`" },
    { "A omgea", "1:3: `omgea` is not declared under `operands`; did you mean `omega`?" },
    { "Q", "the operands are A, b, D, L, U, omega, X" },
    { "inv A", "1:5: expected `(`" },
    { "diagonal(A)", "`setup` only" },
    { "norm(b)", "`until`" },
    { "1/0", "division by zero" },
    { "A/0", "division by zero" },
    { "1 000", "1:3: an operator is missing" },
    { "1e99999999999999999999", "limit" },
    { "0.12345678901234567890123", "limit" },
    { "A^0", "exponent" },
    { "A^99999999999999999999", "exponent" },
    { "((A^16)^16)^16", "limit of 1000 symbols" },
    { "A" .. ("'"):rep(2000), "limit of 100 levels" },
    { ("("):rep(21) .. "A" .. (")"):rep(21), "limit of 20 levels" },
    { ("A "):rep(3000), "limit of 4096 bytes" },
  } do
    it(("refuses `%s`"):format(case[1]:sub(1, 30)), function()
      assert.matches(case[2], mistake(formula.parse_term, case[1]), 1, true)
    end)
  end

  it("nests as deep as the limit says", function()
    assert.truthy(formula.parse_term(("A + D / inv("):rep(20) .. "A" .. (")"):rep(20), sor))
    assert.truthy(formula.parse_term(("A + D * ("):rep(20) .. "A" .. (")"):rep(20), sor))
  end)

  it("has places that its description can show", function()
    local sum = assert(formula.parse_term("A′ + D", sor))
    assert.equal("term:1:6: here\nA′ + D\n     ^", sor:diagnose(sum[2].at, "here"))
  end)

  it("must be a string", function()
    assert.error_matches(function() formula.parse_term(nil, sor) end, "must be a string")
  end)
end)

describe("a fact", function()
  it("has its property in the canonical spelling", function()
    for _, text in ipairs { "SPD[X' X]", "spd [ X' X ]", "Spd(X' X)" } do
      assert.same({ property = "SPD", formula = "(product (transpose X) X)" },
        reading.meaning(formula.parse_fact(text, sor)))
    end
  end)

  it("names the nearest property", function()
    assert.matches("did you mean `Diagonal`", mistake(formula.parse_fact, "Diagnoal[A]"))
  end)

  it("may use a property of the rules given with it", function()
    local rule = assert(formula.parse_rule("Skew[t] -> ZeroDiagonal[t]", sor))
    assert.equal("Skew", formula.parse_fact("skew[A]", sor, { rule }).property)
    assert.matches("unknown property", mistake(formula.parse_fact, "Skew[A]"))
  end)
end)

describe("a rule", function()
  it("takes every other name as a variable", function()
    for _, text in ipairs { "SPD[t] and Square[A] -> SPD[I + t]", "SPD[t] ∧ Square[A] → SPD[I + t]" } do
      assert.same({
        premises = { { property = "SPD", formula = "?t" }, { property = "Square", formula = "A" } },
        conclusion = { property = "SPD", formula = "(sum #I ?t)" },
      }, reading.meaning(formula.parse_rule(text, sor)))
    end
  end)

  it("needs no description", function()
    assert.equal("?A", reading.prefix(formula.parse_rule("SPD[A] -> Square[A]").conclusion.formula))
  end)

  it("needs an arrow, and a premise for each variable", function()
    assert.matches("expected `and` or `->`", mistake(formula.parse_rule, "SPD[t] Square[t]"), 1, true)
    assert.matches("1:18: `s` is no operand", mistake(formula.parse_rule, "SPD[t] -> Square[s]"), 1, true)
  end)

  it("is what the knowledge base holds", function()
    local texts = {}
    for _, rule in ipairs(require("kindling.knowledge").rules()) do texts[rule.text] = true end
    assert.is_true(texts["SPD[t] -> Symmetric[t]"])
  end)
end)
