-- Projections that are taken twice. In exact arithmetic the second pass does nothing, so floating point must show it.
local behaviour = require "spec.support.behaviour"
local deriving = require "spec.support.deriving"
local dense = require "kindling.suite.matrix"
local matrix = require "kindling.matrix"
local shell = require "spec.support.shell"
local systems = require "spec.support.systems"

local function parallel(name) return assert(deriving.of(name):best { by = "reductions" }) end

local function largest_entry(value)
  local largest = 0
  for _, entry in ipairs(value) do largest = math.max(largest, math.abs(entry)) end
  return largest
end

-- The largest entries of Q' Q - I, and of A Q_ - Q H over the size of A, for a diagonal A.
local function errors_of(arnoldi, n, m, diagonal)
  local A = systems.built(n, function(add) for i = 1, n do add(i, i, diagonal(i)) end end)
  local result = assert(arnoldi:run { A = A, Q = systems.vector(n, function(i) return 2 + math.sin(i) end), m = m })
  assert.equal(0, result.flag)
  local Q, H = dense.from_rows(result.outputs.Q), dense.from_rows(result.outputs.H)
  local AQ = Q:columns(1, m - 1):map(function(entry, i) return diagonal(i) * entry end)
  return largest_entry(Q:transpose() * Q - dense.identity(m)), largest_entry(AQ - Q * H) / diagonal(n)
end

local function graded(i) return 10 ^ (12 * (i - 1) / 59) end

describe("a reorthogonalized algorithm", function()
  it("keeps Arnoldi's basis orthogonal where one classical pass loses it, under every invariant", function()
    local count = 0
    for _, once in ipairs(deriving.of("arnoldi").algorithms) do
      if not tostring(once):find "strict_lower" then
        local loss, residual = errors_of(assert(once:reorthogonalized()), 60, 50, graded)
        assert.is_true(errors_of(once, 60, 50, graded) > 1e-4, once.id)
        assert.is_true(loss < 2e-15 and residual < 1e-15, once.id)
        count = count + 1
      end
    end
    assert.equal(9, count)
  end)

  it("projects twice on the newest column too", function()
    -- Nearly all of A q lies along q, so a single pass leaves errors along q that are 1e6 times their due.
    local function clustered(i) return 1 + 1e-6 * i / 20 end
    assert.is_true(errors_of(parallel "arnoldi", 20, 2, clustered) > 1e-12)
    assert.is_true(errors_of(parallel "arnoldi":reorthogonalized(), 20, 5, clustered) < 1e-15)
  end)

  it("has one more reduction, and its own cost and rewrites", function()
    local once = parallel "arnoldi"
    local twice = once:reorthogonalized()
    assert.same({ 1, 3, 2, 3 }, { once.cost.products, once.cost.dots, once.cost.reductions, once.cost.updates })
    assert.same({ 1, 5, 3, 5 }, { twice.cost.products, twice.cost.dots, twice.cost.reductions, twice.cost.updates })
    assert.equal(once.id, twice.id)
    assert.equal(#once.rewrites + 2, #twice.rewrites)
  end)

  it("is unchanged without a classical projection on all earlier columns", function()
    for _, algorithm in ipairs { deriving.of("arnoldi"):best(), parallel "cg", deriving.of("lu"):best(),
      parallel "gcr":reorthogonalized() } do
      assert.equal(algorithm:emit "matlab", algorithm:reorthogonalized():emit "matlab")
    end
  end)

  it("is the same whether it is restarted before or after", function()
    local gcr = parallel "gcr"
    assert.equal(gcr:restarted(3):reorthogonalized():emit "matlab", gcr:reorthogonalized():restarted(3):emit "matlab")
  end)

  it("keeps a formula that a script has changed", function()
    local gcr = deriving.of("gcr"):select "1.1.1"[1]
    local wrong = gcr:with_value(3, gcr.update[3].value * 2):reorthogonalized()
    assert.equal(gcr:reorthogonalized().cost.dots, wrong.cost.dots)
    assert.is_nil(wrong:verify())
  end)

  it("passes the exact check with oblique projections, two bases and other inner products", function()
    for _, name in ipairs { "cg_nonsymmetric", "spec/descriptions/lanczos_m.yaml",
      "spec/descriptions/lanczos_two_sided.yaml" } do
      for _, once in ipairs(deriving.of(name).pmes[1].invariants) do
        local twice = assert(once.algorithms[1]:reorthogonalized())
        assert.not_equal(tostring(once.algorithms[1]), tostring(twice))
        assert(twice:verify())
      end
    end
  end)

  for _, language in ipairs { "run", "matlab", "fortran", "c" } do
    it("passes the suite in " .. language, function()
      behaviour.check({ parallel "arnoldi":reorthogonalized(), (parallel "gcr":reorthogonalized()) },
        require("spec.adapters." .. language), { restarts = false })
    end)
  end

  it("is what emit, solve and compare take with --reorthogonalize", function()
    local function output_of(...)
      local words = { ... }
      return shell.kindling(table.move({ "--best-by", "reductions", "--reorthogonalize" }, 1, 3, #words + 1, words)).out
    end
    assert.matches("5 inner products, 3 reductions", output_of("emit", "text", "arnoldi"))
    local A = matrix.poisson(8)
    local given = { A = A, b = A:times(systems.vector(64, function() return 1 end)) }
    local function relres(algorithm) return (("%.2e"):format(algorithm:run(given).relres)) end
    assert.not_equal(relres(parallel "gcr"), relres(parallel "gcr":reorthogonalized()))
    assert.matches(relres(parallel "gcr":reorthogonalized()), output_of("solve", "gcr", "poisson:8"), 1, true)
    assert.matches("projections taken twice", output_of("compare", "gcr", "--matrix", "poisson:8"))
  end)
end)

describe("the ranking by reductions", function()
  it("puts a sweep after any fixed number of them", function()
    local derivation = deriving.of "gcr"
    local sweep, classical = derivation:best(), derivation:select "1.1.1"[1]:reorthogonalized()
    assert.is_true(sweep.cost.reductions < classical.cost.reductions)
    assert.equal(classical, derivation:best { by = "reductions", among = { sweep, classical } })
  end)
end)
