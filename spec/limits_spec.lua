-- Large descriptions derive, and those past a limit say so.
local deriving = require "spec.support.deriving"
local reading = require "spec.support.reading"
local repeated = require "spec.support.repeated"

-- CG with `count` more outputs, each of which is an unknown of its own.
local function with_outputs(count)
  return reading.yaml("iterative/cg", "post:",
    repeated(count, "  Y#: [Output]") .. "\npost:\n" .. repeated(count, "  - Y# = # P"))
end

describe("ten times the usual operands", function()
  it("derive where the matrix is a sum of them", function()
    local derivation = deriving.of(reading.yaml("iterative/cg", "  b:",
      repeated(63, "  B#: [Input, Symmetric]") .. "\n  b:",
      "A P D", ("(A + %s) P D"):format(repeated(63, "B#", " + ")), "solves: A X e_r = b", ""))
    assert.same({ 4, {} }, { #derivation.pmes, derivation.notes })
    assert.equal(64, derivation:best().cost.products)
  end)

  it("derive where each is a stage of the step", function()
    local derivation = deriving.of(reading.yaml("iterative/krylov", "post:",
      "  Y0: [Output]\n" .. repeated(67, "  Y#: [Output]") .. "\npost:\n  - Y0 = K_\n" .. repeated(67, "  - Y# = A Y@"),
      "A K_ =", "Y67 ="))
    assert.same({ 70, 67 }, { #derivation.pmes[1].invariants, derivation:best().cost.products })
  end)
end)

describe("a power of a sum of matrices", function()
  it("is applied factor by factor, and never multiplied out", function()
    local yaml = reading.yaml("iterative/krylov", "  K:", "  B: [Input]\n  K:", "A K_", "(A + B)^16 K_")
    assert.equal(32, deriving.of(yaml):best().cost.products)
  end)
end)

describe("a family past a limit", function()
  for count, limit in pairs {
    [9] = "gives its algorithms when its ID is asked for",
    [12] = "more loop invariants than the limit of 5000",
    [40] = "more PMEs than the limit of 1024",
  } do
    it("still has CG's best forms, and a note: " .. limit, function()
      local derivation = deriving.of(with_outputs(count))
      assert.matches(limit, table.concat(derivation.notes, "\n"), 1, true)
      for _, by in ipairs { "products", "reductions", "overlapped", "updates", "vectors" } do
        assert.same(deriving.of("cg"):best { by = by }.cost[by], derivation:best { by = by }.cost[by])
      end
      assert.same(deriving.of("cg"):best().cost, derivation:best().cost)
    end)
  end

  it("derives an invariant that is not ranked when it is asked for", function()
    local derivation = deriving.of "tfqmr"
    local asked = assert(derivation:select "4.700")
    assert.same({ "4.700.1", true }, { asked[1].id, asked[1]:verify() })
    for _, algorithm in ipairs(derivation.algorithms) do assert.not_equal(asked[1], algorithm) end
  end)
end)

describe("a derivation is refused", function()
  it("with more terms with known properties than the limit", function()
    local message, status = deriving.failure(with_outputs(240))
    assert.equal(1, status)
    assert.matches("more terms with known properties than the limit of 5000", message, 1, true)
  end)
end)

describe("questions", function()
  it("never reach the limit on terms, and leave the properties as they were", function()
    local derivation = deriving.of("cg", { stop_after = "properties" })
    for i = 1, 2000 do assert.same({ "Diagonal", "Symmetric" }, derivation:explain(("R' R + %d I"):format(i)).is) end
    assert(derivation:explain "X' A X")
    assert.equal(#deriving.of("cg", { stop_after = "properties" }).properties, #derivation.properties)
  end)
end)
