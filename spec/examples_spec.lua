local shell = require "spec.support.shell"

local function output_of(...)
  local result = shell.lua { ... }
  assert.equal(0, result.status, result.out .. result.err)
  return result.out
end

describe("examples/numpy.lua", function()
  it("passes the suite for short and long recurrences, a transposed preconditioner and splittings", function()
    -- Debian's NumPy is for Debian's Python, which need not be the first on the path.
    local python = [[local getenv = os.getenv
      function os.getenv(name) return getenv(name) or name == "PYTHON" and "/usr/bin/python3" or nil end]]
    assert.matches("^%d%d%d+ calls passed, 0 failed\n$",
      output_of("-e", python, "examples/numpy_suite.lua", "cg", "gcr", "pbicg", "sor", "richardson"))
  end)

  it("refuses what is no solver", function()
    local result = shell.kindling { "emit", "examples/numpy.lua", "cholesky" }
    assert.same({ 1, "" }, { result.status, result.out })
    assert.matches("emitter numpy: writes only linear solvers", result.err)
  end)
end)

describe("examples/pipeline.lua", function()
  it("gets short recurrences from its rule, and one reduction from its cost", function()
    local out = output_of "examples/pipeline.lua"
    assert.matches("storage grows:\ttrue", out)
    assert.matches("upper diagonal:\ttrue", out)
    assert.matches("\n1%. [%d.]+: [1-3] nodes, 1 reductions", out)
  end)
end)

describe("examples/define.lua", function()
  it("solves its system, in fewer steps with a higher degree", function()
    local pattern = "flag 0 after (%d+) steps: x = 1.000000 2.000000 3.000000"
    local plain = tonumber(output_of("examples/define.lua", 0):match(pattern))
    local cubic = tonumber(output_of("examples/define.lua", 3):match(pattern))
    -- One step of degree 3 is four plain ones. The guard lags by a step.
    assert.is_true(math.abs((cubic - 1) - (plain - 1) / 4) <= 1)
  end)

  it("emits it", function()
    assert.matches("= derived_polynomial(A, b, tol, maxit, c0, c1, x", output_of("examples/define.lua", 1, "matlab"),
      1, true)
  end)
end)
