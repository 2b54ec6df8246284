-- The exact check of the claim in `solves`, of square roots, and of sizes.
local deriving = require "spec.support.deriving"
local reading = require "spec.support.reading"

local function cg(...) return reading.yaml("iterative/cg", ...) end
local SETUP, STEP, GUARD = "R e_0 = A X e_0 - b", "P D = X (I_ - J_)", "norm(R e_r)"

local function assert_solves(algorithm, x0)
  local result = assert(algorithm:run { A = { { 2, 1 }, { 1, 3 } }, b = { 4, 7 }, x0 = x0, tol = 1e-12, maxit = 200 })
  assert.equal(0, result.flag)
  assert.near(1, result.x[1], 1e-10)
  assert.near(2, result.x[2], 1e-10)
end

describe("a description whose iterates do not solve its system", function()
  for _, case in ipairs {
    { "the other sign in the setup", cg(SETUP, "R e_0 = b - A X e_0"),
      "Set it up as R e_0 = A X e_0 - b, or change the sign in the update of X" },
    { "the other sign in the step", cg(STEP, "P D = X (J_ - I_)"), "Set it up as R e_0 = b - A X e_0" },
    { "the other sign of b", cg(SETUP, "R e_0 = A X e_0 + b"), "R does not start as that" },
    { "a step of another length", cg(STEP, "2 P D = X (I_ - J_)"), "Its update must be A times that of X" },
    { "a guard on the iterate", cg(GUARD, "norm(X e_r)"), "X does not vanish with the residual" },
    { "a splitting with the other sign of b", reading.yaml("iterative/jacobi", "+ b e'", "- b e'"), "no fixed point" },
    { "a splitting that does not add up", reading.yaml("iterative/sor", "-strict_upper", "strict_upper"),
      "no fixed point" },
    { "the transposed system", reading.yaml("iterative/richardson", "A X_", "A' X_"), "is not the residual" },
  } do
    it("is refused for " .. case[1], function()
      local message, status = deriving.failure(case[2])
      assert.equal(1, status)
      assert.matches("do not solve A X e_r = b", message, 1, true)
      assert.matches(case[3], message, 1, true)
      assert.matches("\nsolves: A X e_r = b\n", message, 1, true)
    end)
  end
end)

describe("a description whose iterates solve its system", function()
  for _, case in ipairs {
    { "both signs changed", cg(SETUP, "R e_0 = b - A X e_0", STEP, "P D = X (J_ - I_)") },
    { "a multiple of the residual", cg(SETUP, "R e_0 = 3 A X e_0 - 3 b", STEP, "P D = 3 X (I_ - J_)") },
    { "a guard on the direction", cg(GUARD, "norm(P e_r)") },
    { "a guard on the step", cg(GUARD, "norm(X e_r - X e_{r-1})") },
  } do
    it("is accepted with " .. case[1], function() assert_solves(deriving.of(case[2]):best(), { 5, -3 }) end)
  end

  it("from the guess 0 alone is right from any, in every form and when restarted", function()
    local derivation = deriving.of(cg(SETUP, "R e_0 = -b"))
    assert.same({}, derivation.notes)
    for _, algorithm in ipairs(derivation.pmes[1].invariants[3].algorithms) do
      assert(algorithm:verify())
      assert_solves(algorithm, { 5, -3 })
    end
    assert_solves(derivation:best():restarted(1), { 5, -3 })
  end)

  it("from the guess 0 alone is right from any where the iterate enters its own update", function()
    -- Richardson's method with the step 1/4, whose first residual forgets the guess.
    local derivation = deriving.of [[
name: forgetful
operands: { A: [Input, NonSingular], b: [Input, Vector], X: [FirstColumnInput], R: [FirstColumnInput] }
post: ["X J_ = X_ - R_ / 4", "R J_ = R_ + A (X J_ - X_)"]
setup: [R e_0 = -b]
until: norm(R e_r) < eps
solves: A X e_r = b
]]
    assert_solves(derivation:best(), { 5, -3 })
  end)
end)

describe("the draws of the exact check", function()
  -- A redraw for each root that is missing would take 2^24 runs, and far more than this budget.
  it("need no luck for four square roots a step", function()
    local operands, pre, post = {}, {}, {}
    for i = 1, 4 do
      operands[i] = ("A%d: [Input], K%d: [FirstColumnInput], D%d: [Output, Diagonal]"):format(i, i, i)
      pre[i] = ('"UnitDiagonal[K%d\' K%d]"'):format(i, i)
      post[i] = ("A%d %s = K%d J_ D%d"):format(i, i == 1 and "K1_" or ("K%d J_"):format(i - 1), i, i)
    end
    local yaml = ("name: roots\noperands: { %s }\npre: [%s]\npost: [%s]\nuntil: columns(K1) = m\n"):format(
      table.concat(operands, ", "), table.concat(pre, ", "), table.concat(post, ", "))
    assert(deriving.of(yaml, { max_work = 2000000 }):best():verify())
  end)

  it("are repeated where a recurrence with a root is not homogeneous", function()
    local derivation = deriving.of [[
name: pushed
operands: { A: [Input], c: [Input, Vector], Q: [FirstColumnInput], D: [Output, Diagonal] }
pre: ["UnitDiagonal[Q' Q]"]
post: ["A Q_ + c e' = Q J_ D"]
until: columns(Q) = m
]]
    assert.same({}, derivation.notes)
    assert(derivation:best():verify())
  end)

  it("give an input with orthonormal columns more rows than columns", function()
    local derivation = deriving.of [[
name: projected
operands: { A: [Input, Square], W: [Input, Orthonormal], K: [FirstColumnInput] }
post: ["K J_ = A K_ - W W' K_"]
until: columns(K) = m
]]
    assert(derivation:best():verify())
  end)

  it("leave room for two orthogonal directions a step", function()
    local derivation = deriving.of([[
name: pairs
operands: { A: [Input], B: [Input], Q: [FirstColumnInput], V: [Output], H: [Output, UpperTriangular],
  G: [Output, StrictlyUpperTriangular], S: [Output, UpperTriangular], T: [Output, UpperTriangular] }
pre: ["Diagonal[Q' Q]", "Diagonal[V' V]", "Zero[V' Q]"]
post: ["V = B Q_ - Q_ H - V G", "Q J_ = A V - Q_ S - V T"]
until: columns(Q) = m
]], { stop_after = "pmes" })
    assert.same({}, derivation.notes)
    assert.is_true(#derivation.pmes > 0)
  end)
end)
