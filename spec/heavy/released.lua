-- Programs written against the release still work: make test SPECS=spec/heavy/released.lua
-- spec/released/README.md lists what is frozen. The test of PETSc needs packages/petsc.txt, and is skipped without.
local c = require "spec.support.c"
local dkjson = require "dkjson"
local exceptions = require "spec.released.exceptions"
local hosts = require "spec.support.hosts"
local kindling = require "kindling"
local lfs = require "lfs"
local released = require "spec.support.released"
local shell = require "spec.support.shell"

local FROZEN = shell.root .. "/spec/released/"
local IDS, NAMES = released.read(FROZEN .. "ids.txt")
-- The release's one kind of signature that no bundled description has: an iteration with a bound on a norm.
local UNBUNDLED = { inverse_iteration = FROZEN .. "descriptions/inverse_iteration.yaml" }

local function output_of(result)
  assert.equal(0, result.status, result.out .. result.err)
  return result.out
end

local function example(name, ...) return output_of(shell.lua { FROZEN .. "examples/" .. name, ... }) end

-- Runs bin/kindling with arguments as a shell would read them.
local function command(arguments, directory)
  return shell.host("sh", { "-c", shell.quote(shell.root .. "/bin/kindling") .. " " .. arguments }, directory)
end

-- A scratch folder with today's code for these descriptions, and the frozen files `...` beside it.
local function emitted(emitter, names, ...)
  local scratch = shell.scratch()
  for _, name in ipairs(names) do
    local code = assert(released.derivation(UNBUNDLED[name] or name):best():emit(emitter))
    if type(code) == "string" then
      code = { [("derived_%s.%s"):format(name, emitter == "matlab" and "m" or "f90")] = code }
    end
    for file, text in pairs(code) do scratch:write(file, text) end
  end
  for _, path in ipairs { ... } do scratch:write(path:match "[^/]*$", shell.read(FROZEN .. path)) end
  return scratch
end

describe("the released IDs", function()
  for _, name in ipairs(NAMES) do
    it("mean the same for " .. name, function()
      local changes = released.changed_ids(name, released.derivation(name), IDS[name], exceptions)
      if #changes > 0 then
        error(("%d changed:\n%s"):format(#changes, table.concat(changes, "\n", 1, math.min(#changes, 20))), 0)
      end
    end)
  end

  for _, exception in ipairs(exceptions) do
    it(("have a reason to pick another for `%s` of %s"):format(exception.choice, exception.description), function()
      assert.matches("%a", exception.reason)
      local was = table.concat(IDS[exception.description], "\n"):match(("pick %s (%%S+)"):format(exception.choice))
      assert.is_true(was ~= nil and was ~= exception.now, "the exception changes no released choice")
    end)
  end
end)

describe("the frozen description", function()
  local numpy = dofile(FROZEN .. "examples/numpy.lua")

  for _, folder in ipairs { "specs/iterative/", "specs/direct/", "descriptions/" } do
    for _, file in ipairs(shell.list(FROZEN .. folder)) do
      local path = FROZEN .. folder .. file
      if file == "general_system.yaml" then
        it(file .. " opens, though the release could not derive it", function() assert(kindling.load(path)) end)
      else
        it(file .. " derives, and the frozen NumPy emitter prints it if it is a solver", function()
          local derivation = assert(assert(kindling.load(path)):derive())
          local best = assert(derivation:best())
          assert(best:verify())
          if not derivation.description.solves then return end
          for _, algorithm in ipairs { assert(best:restarted(5)), table.unpack(derivation.algorithms) } do
            assert.matches("def derived_", assert(algorithm:emit(numpy)))
          end
        end)
      end
    end
  end
end)

describe("the frozen example", function()
  it("numpy.lua passes the suite", function()
    -- Debian's NumPy is for Debian's Python, which need not be the first on the path.
    local result = shell.host("env", { "PYTHON=/usr/bin/python3", "lua5.4", FROZEN .. "examples/numpy_suite.lua",
      "cg", "gcr", "pbicg", "sor", "richardson", "bicgstab", "gmres", "minres" })
    assert.matches("^%d%d%d+ calls passed, 0 failed\n$", output_of(result))
  end)

  it("pipeline.lua gets short recurrences from its rule, and one reduction from its cost", function()
    local out = example "pipeline.lua"
    assert.matches("storage grows:\ttrue", out)
    assert.matches("upper diagonal:\ttrue", out)
    assert.matches("\n1%. [%d.]+: [1-3] nodes, 1 reductions", out)
  end)

  it("define.lua solves its system, and emits its solver", function()
    assert.matches("flag 0 after %d+ steps: x = 1.000000 2.000000 3.000000", example("define.lua", 3))
    assert.matches("derived_polynomial", example("define.lua", 1, "matlab"))
  end)

  it("embed.c emits on two threads, and cancels at its deadline", function()
    local scratch <close> = shell.scratch()
    local program = hosts.build(scratch, "spec/released/examples/embed.c")
    local out = output_of(shell.host(program, { "3600" }))
    assert.matches("derived_cg", out)
    assert.matches("derived_cholesky", out)
    assert.equal(1, shell.host(program, { "0" }).status)
  end)
end)

describe("emitted C", function()
  it("has the released prototypes", function()
    local scratch <close> = emitted("c", NAMES)
    for name, prototypes in pairs((released.read(FROZEN .. "c.txt"))) do
      scratch:write(("probe_%s.c"):format(name), released.c_probe(name, prototypes))
    end
    c.run(scratch, ("cc %s -fsyntax-only probe_*.c"):format(c.STRICT))
  end)

  it("gives the frozen caller right answers", function()
    local scratch <close> = emitted("c", {
      "arnoldi", "cg", "cholesky", "golub_kahan", "inverse_iteration", "pbicg", "qr", "sor", "spd_system", "sylvester",
    }, "callers/caller.c")
    c.run(scratch, c.build("cc", "-std=c11 -pedantic-errors", "-lopenblas") .. " && ./driver")
  end)
end)

describe("emitted Fortran", function()
  it("takes the released lists of arguments", function()
    local scratch <close> = emitted("fortran", NAMES)
    scratch:write("actions.f90", released.FORTRAN_ACTIONS)
    for name, signatures in pairs((released.read(FROZEN .. "fortran.txt"))) do
      scratch:write(("probe_%s.f90"):format(name), released.fortran_probe(name, signatures))
    end
    c.run(scratch, "gfortran -fsyntax-only -ffree-line-length-none actions.f90 derived_*.f90 probe_*.f90")
  end)

  it("gives the frozen example right answers", function()
    local scratch <close> = emitted("fortran", { "cg", "pcg", "cholesky" }, "examples/poisson.f90")
    -- The right-hand side has 25 eigenvectors of the 50, and the second difference has the determinant n + 1.
    assert.equal("cg, sparse rows: flag 0 after 25 steps\ncg, a procedure: flag 0 after 25 steps\n"
      .. "pcg, with A itself: flag 0 after 1 steps\ncholesky: info 0, determinant 51.000000\n",
      c.run(scratch, "gfortran derived_*.f90 poisson.f90 -lblas && ./a.out"))
  end)

  it("gives the frozen caller right answers", function()
    local scratch <close> = emitted("fortran",
      { "arnoldi", "golub_kahan", "inverse_iteration", "pbicg", "qr", "sor", "sylvester" }, "callers/caller.f90")
    c.run(scratch, "gfortran -fcheck=all derived_*.f90 caller.f90 -lblas && ./a.out")
  end)
end)

describe("emitted Matlab", function()
  it("takes the released arguments, and gives the frozen example and caller right answers", function()
    local scratch <close> = emitted("matlab", { "inverse_iteration", table.unpack(NAMES) }, "examples/poisson.m",
      "callers/caller.m")
    assert.matches("^10000 unknowns: flag 0 ", c.run(scratch, "octave-cli --quiet --norc --eval 'poisson; caller'"))
  end)
end)

describe("an emitted KSP type", function()
  local with_petsc = shell.run "pkg-config --exists PETSc".status == 0 and it or pending
  local RUN = ("%s && %s timeout 300 mpirun -n 2 ./driver"):format(c.PETSC_BUILD, c.MPI)

  with_petsc("gives the frozen example right answers", function()
    local scratch <close> = emitted("petsc", { "cg" }, "examples/petsc_poisson.c")
    local largest_error = c.run(scratch, RUN .. " -side 30"):match "^CONVERGED_RTOL .* error is (%S+)"
    assert.is_true(tonumber(largest_error) < 1e-6)
  end)

  with_petsc("gives the frozen caller right answers", function()
    local scratch <close> = emitted("petsc", { "sor" }, "callers/petsc_caller.c")
    c.run(scratch, RUN)
  end)
end)

describe("the command line", function()
  for _, case in ipairs((require "spec.released.commands")) do
    it("takes " .. case[1], function()
      local scratch <close> = shell.scratch()
      scratch:write("b.mtx", "%%MatrixMarket matrix array real general\n4 1\n1\n2\n3\n4\n")
      scratch:write("x0.mtx", "%%MatrixMarket matrix array real general\n4 1\n1\n1\n1\n1\n")
      local result = command(case[1], scratch.path)
      assert.equal(case.status or 0, result.status, result.err)
      if case.prints then assert.matches(case.prints, result.out) end
      if case.writes then assert.matches("%S", scratch:read(case.writes)) end
    end)
  end
end)

describe("JSON format 1", function()
  local function check_shape(value, shape, place)
    local wanted = type(shape) == "string" and shape or shape[1] and "array" or "object"
    local got = type(value) == "table" and getmetatable(value).__jsontype or type(value)
    if got ~= wanted then error(("%s is %s instead of %s"):format(place, got, wanted), 0) end
    if wanted == "array" then
      for i, item in ipairs(value) do check_shape(item, shape[1], ("%s[%d]"):format(place, i)) end
    elseif wanted == "object" then
      for key, field in pairs(shape) do check_shape(value[key], field, place .. "." .. key) end
    end
  end

  for _, case in ipairs((require "spec.released.json")) do
    it("has its fields in " .. case[1], function()
      local value = assert(dkjson.decode(output_of(command(case[1]))))
      assert.equal(1, value.format)
      check_shape(value, case[2], "$")
    end)
  end
end)

local ACCEPTANCE = "../shared/acceptance/released.lua"
if lfs.attributes(ACCEPTANCE) then
  describe(ACCEPTANCE, function()
    it("runs to its end", function() assert.matches("ok\n$", output_of(shell.lua { ACCEPTANCE })) end)
  end)
end
