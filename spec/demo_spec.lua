local shell = require "spec.support.shell"

describe("the demo", function()
  it("solves, compares, and leaves a solver that examples/poisson.m can use", function()
    local scratch <close> = shell.scratch()
    local demo = shell.run { "env", "LD_PRELOAD=" .. (os.getenv "LD_PRELOAD" or ""), "ASAN_OPTIONS=detect_leaks=0",
      "scripts/demo", scratch.path }
    assert.same({ "", 0 }, { demo.err, demo.status })
    assert.matches("flag +0 %(converged%).*\nTake cg ", demo.out)
    assert.same({ "derived_cg.m", "report.html" }, shell.list(scratch.path))
    local example = shell.run { "octave-cli", "--quiet", "--norc", "--path", scratch.path, "examples/poisson.m" }
    assert.matches("10000 unknowns: flag 0", example.out)
  end)
end)
