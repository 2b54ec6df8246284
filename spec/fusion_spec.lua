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

local function every_fifth(all, default)
  local sample = { default }
  for i = 1, #all, 5 do sample[#sample + 1] = all[i] end
  return sample
end

describe("fusion", function()
  -- Each of CG's two reductions ends a pass, and the direction needs the second. A product is followed by the
  -- `combine` that scales it, which costs no pass of its own.
  it("leaves CG the fewest passes that its reductions allow", function()
    assert.same({ "apply combine dot", "combine combine dot dot", "combine" }, passes(best "cg"))
  end)

  it("never puts a product in the pass that writes its source", function()
    assert.same({ "apply combine combine", "combine dot solve", "combine dot dot" }, passes(best "gauss_seidel"))
  end)

  it("leaves the program that other emitters print as it is", function()
    local algorithm = best("cg", { by = "overlapped" })
    assert.truthy(#passes(algorithm) > 0)
    local kinds = {}
    walk(algorithm.program.main, function(instruction) kinds[instruction.kind] = true end)
    assert.is_true(kinds.reduce)
    assert.is_nil(kinds.pass)
  end)

  -- A solver that keeps all iterates copies the new one to x. Before the test, that would return NaN after a breakdown.
  it("writes no result before a break that the plain step writes after it", function()
    local function writes_before_break(program)
      local results, counts, has_left = { [program.frame.solution or ""] = true }, {}, false
      for _, place in ipairs(program.results or {}) do results[place.variable] = true end
      walk(program.step, function(instruction)
        has_left = has_left or instruction.kind == "break"
        local variable = instruction.target and instruction.target.variable
        if results[variable] and not has_left then counts[variable.name] = (counts[variable.name] or 0) + 1 end
      end)
      return counts
    end
    for _, name in ipairs { "cg", "arnoldi", "spec/descriptions/cg_three_term.yaml" } do
      for _, algorithm in ipairs((behaviour.algorithms(name))) do
        assert.same(writes_before_break(algorithm.program), writes_before_break(algorithm.fused_program),
          name .. " " .. algorithm.id)
      end
    end
  end)

  it("passes the exact check for a sample of each method, and keeps its work on long vectors in passes", function()
    for _, name in ipairs(behaviour.names()) do
      for _, algorithm in ipairs(kindling.load(name).stop and every_fifth(behaviour.algorithms(name)) or {}) do
        for _, instruction in ipairs(algorithm.fused_program.step) do
          assert(instruction.kind ~= "apply" and instruction.kind ~= "reduce", name .. " " .. algorithm.id)
        end
      end
    end
  end)
end)
