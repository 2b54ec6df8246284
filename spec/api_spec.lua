-- Scripting a derivation: stages, filters, selection and ranking.
local deriving = require "spec.support.deriving"
local kindling = require "kindling"
local reading = require "spec.support.reading"

local function ids(list)
  local found = {}
  for i, item in ipairs(list) do found[i] = item.id end
  return found
end

describe("a derivation", function()
  it("can stop after any stage", function()
    local function counts(stage)
      local derivation = deriving.of("cg", { stop_after = stage })
      local pme = derivation.pmes[1]
      return { #derivation.properties > 0, #derivation.pmes, pme and #pme.invariants or 0, #derivation.algorithms }
    end
    assert.same({ true, 0, 0, 0 }, counts "properties")
    assert.same({ true, 4, 0, 0 }, counts "pmes")
    assert.same({ true, 4, 7, 0 }, counts "invariants")
    assert.same({ true, 4, 7, 28 }, counts "algorithms")
  end)

  it("keeps the IDs of what its filters let through", function()
    local derivation = deriving.of("cg", {
      pmes = function(pme) return pme.id == "2" end,
      invariants = function(invariant) return #invariant.nodes == 3 end,
    })
    assert.same(ids(deriving.of("cg"):select "2.3"), ids(derivation.algorithms))
    assert.equal(tostring(deriving.of("cg"):select("2.3.1")[1]), tostring(derivation.algorithms[1]))
  end)

  it("takes further facts", function()
    local description = kindling.parse(reading.yaml("iterative/cg", ", Symmetric]", "]"))
    assert.equal(tostring(deriving.of("cg"):best()), tostring(description:derive { facts = { "SPD[A]" } }:best()))
  end)

  it("gives the same bytes on every run", function()
    local function emitted()
      local texts = {}
      for i, algorithm in ipairs(deriving.of("pcg", {}).algorithms) do texts[i] = algorithm:emit "matlab" end
      return texts
    end
    assert.same(emitted(), emitted())
  end)

  it("selects by PME, invariant or form", function()
    local derivation = deriving.of "bicg"
    for _, id in ipairs(ids(derivation:select "1.1")) do assert.matches("^1%.1%.%d$", id) end
    for _, id in ipairs(ids(derivation:select "1")) do assert.matches("^1%.", id) end
    assert.same({ "12.3.1" }, ids(derivation:select "12.3.1"))
    for _, id in ipairs { "17", "1.", "1.99", "1.1.0", "", "x" } do
      assert.same({ nil, 2 }, { derivation:select(id), (select(3, derivation:select(id))) }, id)
    end
  end)

  it("ranks by a field of the cost or by a function", function()
    local derivation = deriving.of "cg"
    local ranked = derivation:ranked { by = "vectors" }
    assert.equal(#derivation.algorithms, #ranked)
    for i = 2, #ranked do assert.is_true(ranked[i - 1].cost.vectors <= ranked[i].cost.vectors) end
    assert.equal("3.5.1", derivation:best { by = function(algorithm) return algorithm.id == "3.5.1" and 0 or 1 end }.id)
    assert.matches("unknown cost `reduction`; did you mean `reductions`",
      (select(2, derivation:best { by = "reduction" })))
  end)

  it("returns bad input, and raises on a wrong call", function()
    local cg = kindling.load "cg"
    assert.matches("`Q`", (select(2, cg:derive { facts = { "Symmetric[Q]" } })))
    assert.matches("for direct methods only", (select(2, cg:derive { parts = 3 })))
    assert.matches("from 1 to 12", (select(2, cg:derive { max_length = 99 })))
    assert.matches("sizes disagree", (select(2, deriving.of("cg"):term "P A")))
    assert.error_matches(function() cg:derive { max_lenght = 3 } end, "unknown option 'max_lenght'")
    assert.error_matches(function() cg:derive { max_length = "3" } end, "must be integer")
    assert.error_matches(function() cg:derive { stop_after = "nothing" } end, "stop_after must be")
    assert.error_matches(function() deriving.of("cg").best() end, "with a colon")
    assert.error_matches(function() deriving.of("cg"):best { by = function() end } end, "must return a number")
  end)
end)

describe("a restarted solver", function()
  it("is verified like any other, and only a solver can be one", function()
    local restarted = deriving.of("gcr"):best():restarted(5)
    assert.is_true(restarted:verify())
    assert.not_equal(restarted.program.frame.iter, restarted.program.frame.step)
    assert.matches("only a linear solver", (select(2, deriving.of("arnoldi"):best():restarted(5))))
    assert.error_matches(function() restarted:restarted(0) end, "positive integer")
  end)
end)

describe("what was checked", function()
  local SYSTEM = { A = { { 2, 1 }, { 1, 3 } }, b = { 3, 4 }, tol = 1e-12 }

  local function empty(list)
    for key in pairs(list) do list[key] = nil end
  end

  it("is all that runs", function()
    local algorithm = deriving.of("cg"):best()
    local wrong = algorithm:with_value(3, algorithm.update[3].value * 2)
    wrong.verify = function() return true end
    local result, message, status = wrong:run(SYSTEM)
    assert.same({ nil, 1 }, { result, status })
    assert.matches("algorithm 1.3.2 is wrong", message)
    assert.not_matches("fault of kindling", message)
  end)

  it("is emitted and run, whatever a script does to its own copy of the program", function()
    local untouched, algorithm = deriving.of("cg"):best(), deriving.of("cg", {}):best()
    for _, field in ipairs { "program", "program_in_parts", "fused_program" } do empty(algorithm[field].main) end
    algorithm.program.frame.solution = algorithm.program.frame.rhs
    for _ = 1, 2 do
      for _, emitter in ipairs { "matlab", "c", "petsc" } do
        assert.same(untouched:emit(emitter), algorithm:emit(emitter))
      end
      local x = algorithm:run(SYSTEM).x
      assert.near(0, math.abs(x[1] - 1) + math.abs(x[2] - 1), 1e-12)
      local other = deriving.of("cr"):best()
      algorithm.program, algorithm.program_in_parts, algorithm.fused_program =
        other.program, other.program_in_parts, other.fused_program
    end
  end)

  it("is emitted for a direct method too", function()
    local algorithm = deriving.of("cholesky", {}):best()
    local code = algorithm:emit "matlab"
    empty(algorithm.program.main)
    assert.equal(code, algorithm:emit "matlab")
  end)
end)
