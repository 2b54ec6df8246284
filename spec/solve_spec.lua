local dkjson = require "dkjson"
local matrix = require "kindling.matrix"
local shell = require "spec.support.shell"
local systems = require "spec.support.systems"

describe("kindling solve", function()
  local scratch
  before_each(function() scratch = shell.scratch() end)
  after_each(function() scratch:remove() end)

  local function write(name, value) scratch:write(name, assert(matrix.format(assert(matrix.new(value))))) end

  local function solve(words)
    local arguments = { "solve" }
    for word in words:gmatch "%S+" do arguments[#arguments + 1] = word end
    return shell.kindling(arguments, scratch.path)
  end

  local function outcome(words)
    local result = solve(words .. " --json")
    local record = assert(dkjson.decode(result.out), result.err)
    assert.equal(record.flag == 0 and 0 or 1, result.status)
    return record
  end

  local function refuses(words, text)
    local result = solve(words)
    assert.matches(text, result.err, 1, true)
    assert.same({ "", 2 }, { result.out, result.status })
  end

  it("takes as many steps as there are distinct eigenvalues", function()
    write("a.mtx", systems.built(50, function(add)
      for i = 1, 50 do add(i, i, i % 5 + 1) end
    end))
    assert.equal(5, outcome "cg a.mtx --tol 1e-10".iter)
    assert.equal(1, outcome "pcg a.mtx --set M=jacobi".iter)
    assert.equal(1, outcome "pcg a.mtx --set M=a.mtx".iter)
    assert.equal(5, outcome "gcr a.mtx --tol 1e-10".iter)
    assert.is_true(outcome "gcr a.mtx --tol 1e-10 --restart 2 --maxit 99".iter > 5)
  end)

  it("writes x, and reads it as a guess", function()
    write("a.mtx", { { 2, 1 }, { 1, 3 } })
    write("b.mtx", { 4, 7 })
    assert.matches("flag +0 %(converged%)", solve "cg a.mtx --rhs b.mtx -o x.mtx".out)
    local x = assert(matrix.read(scratch.path .. "/x.mtx"))
    assert.is_true(systems.distance({ x:get(1, 1), x:get(2, 1) }, { 1, 2 }) < 1e-14)
    assert.equal(0, outcome "cg a.mtx --rhs b.mtx --x0 x.mtx".iter)
  end)

  it("solves for all ones by default", function()
    assert.is_true(tonumber(solve "cg poisson:10 --tol 1e-12".out:match "error +([^,]+)") < 1e-10)
  end)

  it("gives scalars to the method", function()
    assert.equal(outcome "gauss_seidel poisson:8".iter, outcome "sor poisson:8 --set omega=1".iter)
    assert.is_true(outcome "sor poisson:8 --set omega=1.5".iter < outcome "gauss_seidel poisson:8".iter / 2)
  end)

  it("ends with status 1 and the reason if it does not converge", function()
    write("swap.mtx", { { 0, 1 }, { 1, 0 } })
    write("b.mtx", { 1, 0 })
    assert.equal(1, outcome "cg poisson:10 --maxit 3".flag)
    assert.equal(2, outcome "jacobi swap.mtx".flag)
    assert.equal(3, outcome "cg poisson:20 --precision single --tol 1e-9".flag)
    assert.equal(4, outcome "cg swap.mtx --rhs b.mtx".flag)
    assert.matches("cg did not converge (broke down)", solve "cg swap.mtx --rhs b.mtx".err, 1, true)
    assert.matches("memory budget.*%-%-restart", solve "gcr poisson:50 --max-memory 0.0005".err)
  end)

  it("points at the entry that shows a property to be lacking", function()
    write("a.mtx", { { 2, 1 }, { 3, 9 } })
    refuses("cg a.mtx", "a.mtx:4:1: cg needs A to be Symmetric, but entry (1, 2) is 1 and entry (2, 1) is 3\n1 2 1\n^")
    write("a.mtx", { { 2, 0 }, { 0, -1 } })
    refuses("pcg poisson:1 --set M=a.mtx", "a.mtx:4:1: pcg needs M to be SPD, but entry (2, 2) is -1")
    write("a.mtx", { { 1, 2 }, { 2, 1 } })
    refuses("pcg a.mtx --set M=jacobi", "entry (1, 2) is 2, which outweighs the diagonal")
    write("a.mtx", { { 1, 0 }, { 2, 0 } })
    refuses("gcr a.mtx", "a.mtx:2:1: gcr needs A to be NonSingular, but column 2 is zero")
    write("a.mtx", { { 1, 0 } })
    refuses("cg a.mtx", "but it is 1 x 2")
  end)

  it("takes a matrix that is symmetric up to rounding", function()
    write("a.mtx", { { 2, 1, 1e-17 }, { 1 + 1e-15, 3, 0 }, { 0, 0, 1 } })
    assert.equal(0, outcome "cg a.mtx".flag)
  end)

  it("refuses bad usage and bad files", function()
    write("b.mtx", { 1, 2 })
    scratch:write("cut.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 1.000\n")
    refuses("cg cut.mtx -o x.mtx", "cut.mtx:3:10: the file ends after 1 of its 2 entries")
    refuses("cg none.mtx", "none.mtx: No such file")
    refuses("cg poisson:x", "poisson:x: the side of the grid must be a whole number")
    refuses("cg poisson:3 --rhs b.mtx", "b.mtx:2:1: the right-hand side must be 9 x 1, but is 2 x 1")
    refuses("cg poisson:3 --tol 1,5", "--tol takes a number")
    refuses("cg poisson:3 --maxit 1.5", "--maxit takes a whole number")
    refuses("cg poisson:3 --set M=jacobi", "there is no input `M` to set")
    refuses("pcg poisson:3", "give it with --set M=jacobi or --set M=FILE")
    refuses("pcg poisson:3 --set M=ilu", "M takes a Matrix Market file, or jacobi")
    refuses("pcg poisson:3 --set M=poisson:2", "the sizes disagree: A is 9 x 9, and M is 4 x 4")
    refuses("sor poisson:3 --set omega=fast", "omega is a scalar")
    refuses("arnoldi poisson:3", "arnoldi is no linear solver")
    assert.same({ "b.mtx", "cut.mtx" }, shell.list(scratch.path))
  end)

  -- `script` gives the command a terminal, and types Ctrl-C at it once the progress shows.
  it("shows progress at a terminal, and stops at Ctrl-C", function()
    local command = ("LD_PRELOAD=%s exec lua5.4 %s solve jacobi poisson:300 --tol 0 -o x.mtx"):format(
      shell.quote(os.getenv "LD_PRELOAD" or ""), shell.quote(shell.root .. "/bin/kindling"))
    local result = shell.run(([[
      (for i in $(seq 600); do grep -qs step log && break; sleep 0.1; done; printf '\003') |
        TERM=xterm SHELL=/bin/sh script -qefc %s log]]):format(shell.quote(command)), scratch.path)
    assert.matches("\rstep %d+: .*kindling: interrupted", result.out)
    assert.same({ 130, { "log" } }, { result.status, shell.list(scratch.path) })
  end)
end)
