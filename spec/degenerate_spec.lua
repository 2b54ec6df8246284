-- Input that is well formed, but lies at an edge: part of a method vanishes, clashes, or has no usual name.
local deriving = require "spec.support.deriving"
local reading = require "spec.support.reading"
local shell = require "spec.support.shell"

local function iterative(name, ...) return reading.yaml("iterative/" .. name, ...) end

describe("a degenerate description is refused:", function()
  for _, case in ipairs {
    { "16:5: the properties of U make this 0, so it cannot be set up", 2,
      iterative("gauss_seidel", "StrictlyUpperTriangular", "StrictlyUpperTriangular, Zero") },
    { "5:3: cannot derive krylov: the properties make K zero", 1,
      iterative("krylov", "FirstColumnInput", "FirstColumnInput, Zero") },
    { "cannot derive krylov: the properties make K zero", 1, iterative "krylov" .. "pre: ['Zero[K_]']" },
    { "cannot derive steepest_descent: the properties make X zero", 1,
      iterative("steepest_descent", "FirstColumnInput", "FirstColumnInput, Zero") },
    { "Symmetric[G] does not follow from the setup", 1,
      (shell.read "spec/descriptions/jacobi_fixed_point.yaml":gsub("G: %[Input", "%0, Symmetric")) },
  } do
    it(case[1], function()
      local message, status = deriving.failure(case[3])
      assert.matches(case[1], message, 1, true)
      assert.equal(case[2], status)
    end)
  end
end)

describe("every algorithm passes its check", function()
  local function check(yaml)
    local derivation = deriving.of(yaml)
    assert.same({}, derivation.notes)
    return derivation
  end

  it("when the guard reads a column of a symmetric output, of which rows are computed", function()
    check((shell.read "spec/descriptions/rayleigh_ritz.yaml":gsub("columns%(Q%) = m", "norm(T e_r) < eps")))
  end)
end)

describe("the first column of J", function()
  it("is not written as that of I", function()
    for _, text in ipairs { "R J e_0", "D J_ e_0", "J_ e_0" } do
      assert.equal(text, tostring(deriving.of("cg"):term(text)))
    end
  end)
end)
