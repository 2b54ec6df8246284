local behaviour = require "spec.support.behaviour"
local kindling = require "kindling"
local walk = require("kindling.emitters.code.lowered").walk

local function best(name, options) return assert(assert(assert(kindling.load(name)):derive()):best(options)) end

-- The kinds of instruction in each pass of a step.
local function passes(algorithm)
  local found = {}
  walk(algorithm.fused_program.step, function(instruction)
    local kinds = {}
    for i, member in ipairs(instruction.kind == "pass" and instruction.body or {}) do kinds[i] = member.kind end
    table.sort(kinds)
    found[#found + 1] = kinds[1] and table.concat(kinds, " ")
  end)
  return found
end

describe("fusion", function()
  -- Each of CG's two reductions ends a pass, and the direction needs the second.
  it("leaves CG the fewest passes that its reductions allow", function()
    assert.same({ "apply dot", "combine combine dot dot", "combine" }, passes(best "cg"))
  end)

  it("never puts a product in the pass that writes its source", function()
    assert.same({ "apply combine", "dot solve", "combine dot dot" }, passes(best "gauss_seidel"))
  end)

  it("leaves the program that other emitters print as it is", function()
    local algorithm = best("cg", { by = "overlapped" })
    assert.truthy(#passes(algorithm) > 0)
    local kinds = {}
    walk(algorithm.program.main, function(instruction) kinds[instruction.kind] = true end)
    assert.is_true(kinds.reduce)
    assert.is_nil(kinds.pass)
  end)

  it("passes the exact check for every algorithm, and keeps its work on long vectors in passes", function()
    for _, name in ipairs(behaviour.names()) do
      for _, algorithm in ipairs(kindling.load(name).stop and behaviour.algorithms(name) or {}) do
        for _, instruction in ipairs(algorithm.fused_program.step) do
          assert(instruction.kind ~= "apply" and instruction.kind ~= "reduce", name .. " " .. algorithm.id)
        end
      end
    end
  end)
end)
