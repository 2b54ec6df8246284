-- The suite must notice faults. Each is put into the results of an adapter that passes without it.
local behaviour = require "spec.support.behaviour"
local honest = require "spec.adapters.run"
local kindling = require "kindling"
local matrix = require "kindling.suite.matrix"
local reading = require "spec.support.reading"
local suite = require "kindling.suite"

local function best(description) return (select(2, behaviour.algorithms(description))) end

local function failures(algorithm, adapter)
  return table.concat(suite.run({ algorithm }, adapter, { restarts = false }).failures, "\n")
end

local function spoiling(spoil)
  return { has = honest.has, run = function(batch)
    local results = honest.run(batch)
    for _, result in ipairs(results) do spoil(result, result.outputs or {}) end
    return results
  end }
end

local function nudged(name)
  return function(_, outputs) outputs[name] = outputs[name] and matrix.of(outputs[name]) * (1 + 1e-6) end
end

-- Answers with the code of another algorithm, which keeps the contract as well.
local function running(other)
  return { run = function(batch) return honest.run { jobs = { { algorithm = other } }, calls = batch.calls } end }
end

describe("the suite", function()
  for _, fault in ipairs {
    { "cg", "relres is", nudged "x" },
    { "cg", "flag 0, with relres", function(_, outputs) outputs.flag = outputs.flag and 0 end },
    { "cg", "resvec does not start", function(_, outputs)
      outputs.resvec = outputs.resvec and matrix.of(outputs.resvec) * 2
    end },
    { "cg", "products a step", function(_, outputs) outputs.products = outputs.products and 2 * outputs.products end },
    { "cg", "NaN in b: it was not refused", function(result) result.error = nil end },
    { "jacobi", "a zero diagonal: flag 4", function(_, outputs)
      outputs.flag = outputs.flag == 2 and 4 or outputs.flag
    end },
    { "arnoldi", "A Q_ = Q H is off", nudged "H" },
    { "arnoldi", "the end of the space: A Q_ = Q H is off", nudged "last.H" },
    { "arnoldi", "last.H is empty", function(_, outputs) outputs["last.H"] = {} end },
    { "arnoldi", "Q = 0: last.H is not empty", function(_, outputs)
      if outputs.flag == 4 and #outputs["last.H"] == 0 then outputs["last.H"] = { 0 } end
    end },
    { "cg", "products from a zero guess", function(_, outputs)
      outputs.products = outputs.products and outputs.products + 1
    end },
    { "qr", "Orthonormal[Q] is off", function(_, outputs)
      if outputs.Q then outputs.Q, outputs.R = matrix.of(outputs.Q) * 2, matrix.of(outputs.R) * 0.5 end
    end },
    { "lu", "L U = A is off", nudged "U" },
    { "cholesky", "it blames the index (6)", function(result)
      result.pivot = result.pivot and { result.pivot[1] + 1 }
    end },
  } do
    it(("finds for %s: %s"):format(fault[1], fault[2]), function()
      assert.matches(fault[2], failures(best(fault[1]), spoiling(fault[3])), 1, true)
    end)
  end

  it("tells one method from another", function()
    assert.matches("iterate 1, dense: x is off", failures(best "cg", running(best "cr")))
  end)

  it("does so for a description that it does not know", function()
    local mine = best(assert(kindling.parse(reading.yaml "iterative/cg")))
    assert.equal("", failures(mine, honest))
    assert.matches("iterate 1, dense: x is off", failures(mine, running(best "cr")))
  end)

  it("reports an adapter that raises, stops short, or whose command fails", function()
    local algorithm = best "krylov"
    assert.equal("krylov: oops", failures(algorithm, { run = function() error("oops", 0) end }))
    assert.matches("there is no result", failures(algorithm, { run = function() return {} end }))
    assert.matches("the command failed:\nno compiler",
      failures(algorithm, { run = function(batch) return batch:execute "echo no compiler; false" end }))
  end)

  it("leaves out the calls that an adapter lacks", function()
    local forms = {}
    suite.run({ best "cg" }, { lacks = "dense function", run = function(batch)
      for _, call in ipairs(batch.calls) do forms[call.arguments[1].form] = true end
    end })
    assert.same({ sparse = true }, forms)
    assert.error_matches(function() suite.run({ best "cg" }, { lacks = "spares", run = print }) end, "`spares`")
    assert.error_matches(function() suite.run({ best "cg" }, { has = "lats", run = print }) end, "`lats`")
  end)

  it("samples each kind of form, alike on every run", function()
    local all, kinds = behaviour.algorithms "cg", {}
    local sample = suite.sample(all)
    for i, algorithm in ipairs(sample) do
      assert.equal(algorithm, suite.sample(all)[i])
      for kind, has in pairs { grows = algorithm.cost.grows, overlapped = algorithm.cost.overlapped,
        textbook = not algorithm.cost.grows and algorithm.cost.predicted == 0 } do
        kinds[kind] = kinds[kind] or has
      end
    end
    assert.same({ grows = true, overlapped = true, textbook = true }, kinds)
    assert.is_true(#sample < #all / 4)
  end)
end)
