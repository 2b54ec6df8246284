-- Methods of GMRES's family that are not bundled. Each derives from its description alone, and has the iterates that
-- its definition gives.
local adapter = require "spec.adapters.run"
local behaviour = require "spec.support.behaviour"
local inputs = require "kindling.suite.inputs"
local kindling = require "kindling"

-- `spaces(A, r, k, M)` gives where the iterate lies, and what its residual is orthogonal to.
local function projection(spaces)
  return function(given, x0, k)
    local r = given.b - given.A * x0
    local trial, test = spaces(given.A, r, k, given.M)
    test = inputs.orthonormal(test):transpose()
    return x0 + trial * (test * (given.A * trial)):solve(test * r)
  end
end

local function space_of(A, v, k) return inputs.krylov_space(function(w) return A * w end, v, k) end

-- Of the tridiagonal H of the truncated process, the least norm of beta e_0 - H y.
local function truncated_quasi_minimal(given, x0, k)
  local r = given.b - given.A * x0
  local V, H = r * (1 / r:norm()), {}
  for i = 1, k + 1 do H[i] = { table.unpack(setmetatable({}, { __index = function() return 0 end }), 1, k) } end
  for j = 1, k do
    local w = given.A * V:columns(j, j)
    for i = math.max(1, j - 1), j do
      H[i][j] = (V:columns(i, i):transpose() * w)[1]
      w = w - V:columns(i, i) * H[i][j]
    end
    H[j + 1][j] = w:norm()
    V = V:beside(w * (1 / w:norm()))
  end
  local transposed = require("kindling.suite.matrix").from_rows(H):transpose()
  return x0 + V:columns(1, k) * (transposed * transposed:transpose()):solve(transposed:columns(1, 1) * r:norm())
end

local METHODS = {
  fom = { grows = true, reference = projection(function(A, r, k) return space_of(A, r, k), space_of(A, r, k) end) },
  left_gmres = { grows = true, reference = projection(function(A, r, k, M)
    local space = space_of(M:solve(A), M:solve(r), k)
    return space, M:transpose():solve(M:solve(A * space))
  end) },
  symmlq = { reference = projection(function(A, r, k) return A * space_of(A, r, k), space_of(A, r, k) end) },
  mr2 = { reference = projection(function(A, r, k) return space_of(A, A * r, k), A * space_of(A, A * r, k) end) },
  craig = { reference = projection(function(A, r, k)
    local space = space_of(A * A:transpose(), r, k)
    return A:transpose() * space, space
  end) },
  plsqr = { reference = projection(function(A, r, k, M)
    local function normal(v) return M:solve(M:transpose():solve(A:transpose() * v)) end
    local space = inputs.krylov_space(function(v) return normal(A * v) end, normal(r), k)
    return space, A * space
  end) },
  dqgmres = { reference = truncated_quasi_minimal },
}

describe("a method that is not bundled", function()
  for name, method in pairs(METHODS) do
    it("derives from " .. name .. ".yaml, and passes the suite", function()
      local derivation = assert(assert(kindling.load("spec/minimizing/" .. name .. ".yaml")):derive())
      local best = derivation:best()
      assert.same({ {}, method.grows or false }, { derivation.notes, best.cost.grows })
      behaviour.check({ best }, adapter, { reference = method.reference, restarts = false })
    end)
  end
end)
