-- What refinement does for the sake of rounding errors, which the exact check cannot see.
local deriving = require "spec.support.deriving"
local kindling = require "kindling"
local matrix = require "kindling.suite.matrix"
local reading = require "spec.support.reading"

local function square(n, entry)
  local rows = {}
  for i = 1, n do
    rows[i] = {}
    for j = 1, n do rows[i][j] = entry(i, j) end
  end
  return rows
end

local function list(n, entry)
  local entries = {}
  for i = 1, n do entries[i] = entry(i) end
  return entries
end

local function mentions(algorithm, text) return tostring(algorithm):find(text, 1, true) ~= nil end

describe("an identity that needs orthogonality to all earlier columns", function()
  local derivation = assert(assert(kindling.load "spec/descriptions/simpler_gmres.yaml"):derive())

  it("counts as predicted, and a local one does not", function()
    local resting = 0
    for _, algorithm in ipairs(derivation.algorithms) do
      for _, rewrite in ipairs(algorithm.rewrites) do
        if rewrite.reason:find("r_1' W_0 t_01 = 0", 1, true) then
          assert.is_true(algorithm.cost.predicted > 0, algorithm.id)
          resting = resting + 1
        end
      end
    end
    assert.is_true(resting > 0)
    assert.equal(0, deriving.of("cg"):best().cost.predicted)
  end)

  it("is not in the default, which is modified Gram-Schmidt and converges", function()
    local side = 16
    local A = square(side * side, function(i, j)
      local beside = math.abs(i - j) == 1 and (math.min(i, j) % side ~= 0)
      return i == j and 4 or beside and -1 + 0.3 * (j - i) or math.abs(i - j) == side and -1 or 0
    end)
    local system = { A = A, b = list(#A, math.cos), tol = 1e-12, maxit = 120 }
    local best = derivation:best()
    assert.is_true(mentions(best, "strict_lower"))
    assert.same({ 0, 0 }, { best.cost.predicted, best:run(system).flag })
    assert.not_equal(0, derivation:select("1.1.2")[1]:run(system).flag)
  end)
end)

describe("modified Gram-Schmidt", function()
  for _, operator in ipairs { "A inv(M)", "inv(M) A", "A M A", "(A - M)", "A' inv(M) A" } do
    it("is the default behind " .. operator, function()
      for _, post in ipairs { { "Z J_ = W", "%s Z_ = W T" }, { "Z J_ = W", "W T = %s Z_" } } do
        assert.is_true(mentions(deriving.of(([[
name: several
operands: { A: [Input], M: [Input, NonSingular], Z: [FirstColumnInput], W: [Output, Orthonormal],
  T: [Output, UpperTriangular] }
post: [%s, %s]
until: columns(Z) = m]]):format(post[1], post[2]:format(operator))):best(), "strict_lower"))
      end
      local arnoldi = reading.yaml("iterative/arnoldi", "A Q_", operator .. " Q_", "  Q:",
        "  M: [Input, NonSingular]\n  Q:")
      assert.is_true(mentions(deriving.of(arnoldi):best(), "strict_lower"))
    end)
  end

  -- Taken from A q itself, the last coefficient misses what the sweep has added along q, which is large once the
  -- basis has lost its orthogonality.
  it("takes its last projection in turn too, so that Arnoldi's neighbours stay orthogonal", function()
    local n = 30
    local A = square(n, function(i, j) return i == j and 0.5 ^ i or j == i + 1 and 0.5 ^ j or 0 end)
    local rows = deriving.of("arnoldi"):best():run({ A = A, Q = list(n, function() return n ^ -0.5 end), m = 24 })
      .outputs.Q
    local Q = matrix.new(n, #rows[1], function(i, j) return rows[i][j] end)
    local worst = 0
    for j = 2, Q.cols do
      worst = math.max(worst, math.abs((Q:columns(j, j):transpose() * Q:columns(j - 1, j - 1))[1]))
    end
    assert.is_true(Q.cols > 12 and worst < 1e-14, worst)
  end)
end)

describe("a norm that decides when to stop", function()
  -- In Lanczos, w' w = z' z - alpha^2 - beta^2 would save a wait. But it cancels to noise, or below zero, just where
  -- the guard or the end of the space needs it.
  it("is measured in every form, also where predicting it would save a wait", function()
    local derivation = deriving.of [[
name: lanczos_with_images
operands: { A: [Input, Symmetric], Q: [FirstColumnInput, Orthonormal], H: [Output, Tridiagonal], Z: [Output] }
post: [Z = Q H, Z = A Q_]
until: columns(Q) = m]]
    assert.is_true(#derivation.algorithms > 0)
    for _, algorithm in ipairs(derivation.algorithms) do
      assert.is_true(mentions(algorithm, ":= norm("), tostring(algorithm))
    end
  end)
end)
