-- What no result depends on gets no code.
local behaviour = require "spec.support.behaviour"
local deriving = require "spec.support.deriving"
local reading = require "spec.support.reading"
local shell = require "spec.support.shell"

local function cg_with(operands, equation, ...)
  return reading.yaml("iterative/cg", "post:", operands .. "\npost:\n  - " .. equation, ...)
end

local UNREAD = {
  ["an output"] = cg_with("  Z: [Output]", "Z = A A P"),
  ["a table of inner products"] = cg_with("  G: [Output, Diagonal]", "G = R_' R_"),
  ["a sequence with a setup"] = cg_with("  Y: [FirstColumnInput]", "A Y_ = Y J_", "setup:", "setup:\n  - Y e_0 = A b"),
  ["a sequence of the caller's"] = cg_with("  Y: [FirstColumnInput]\n  B: [Input]", "Y J_ = B Y_ + P"),
}

describe("a solver", function()
  for label, yaml in pairs(UNREAD) do
    it("does not pay for " .. label .. " that neither x nor the guard reads", function()
      local derivation = deriving.of(yaml)
      local best, plain = derivation:best(), deriving.of("cg"):best()
      assert.same({}, derivation.notes)
      assert.same(plain.cost, best.cost)
      assert.is_true(#best.update > #plain.update)
      behaviour.check(behaviour.sample(derivation.description), (require "spec.adapters.run"))
    end)
  end

  for _, language in ipairs { "c", "fortran", "matlab" } do
    it("without a sequence that nothing reads passes the suite in " .. language, function()
      behaviour.check({ deriving.of(UNREAD["a sequence with a setup"]):best() },
        require("spec.adapters." .. language), { restarts = false })
    end)
  end

  for _, language in ipairs { "c", "fortran" } do
    it("with arguments that only such a sequence reads passes the suite in " .. language, function()
      behaviour.check({ deriving.of(UNREAD["a sequence of the caller's"]):best() },
        require("spec.adapters." .. language), { restarts = false })
    end)
  end

  it("drops the shadow direction of BiCG in a form that carries only its product", function()
    local best = deriving.of("bicg"):best { by = "reductions" }
    assert.matches("pt_2 := ", tostring(best))
    for _, variable in ipairs(best.program.variables) do assert.not_equal("Pt", variable.operand) end
  end)

  it("can be compared, though an operand with an orthogonality is not there to watch", function()
    local scratch <close> = shell.scratch()
    local yaml = cg_with("  Z: [Output, Orthogonal]", "Z = 2 R_")
    local result = shell.kindling { "compare", scratch:write("unread.yaml", yaml), "--matrix", "poisson:6" }
    assert.equal(0, result.status, result.err)
  end)
end)

describe("an iteration", function()
  it("computes an output that nothing else reads", function()
    local best = deriving.of(reading.yaml("iterative/krylov", "post:", "  Z: [Output]\npost:\n  - Z = 2 K_")):best()
    assert.same({ { 2, 6 } }, best:run({ A = { { 3 } }, K = { 1 }, m = 3 }).outputs.Z)
  end)
end)

describe("an auxiliary", function()
  it("is gone from the program with its last reader", function()
    local predicting = deriving.of("cg"):best { by = "reductions" }
    local delta = deriving.of("cg"):best().update[2]
    assert.equal("delta_11 := r_1' r_1 / sigma_1", tostring(predicting.update[1]))
    local measuring = predicting:with_value(1, delta.value)
    assert(measuring:verify())
    assert.equal(2, measuring.cost.dots)
    for _, variable in ipairs(measuring.program.variables) do assert.not_equal("sigma", variable.name) end
  end)
end)
