-- A restart length that is an argument, and storage that follows the steps taken until memory runs out.
local c = require "spec.support.c"
local deriving = require "spec.support.deriving"
local reading = require "spec.support.reading"
local restarting = require "spec.support.restarting"
local shell = require "spec.support.shell"
local systems = require "spec.support.systems"

local function gcr(restart)
  local best = deriving.of("gcr"):best()
  return restart and assert(best:restarted(restart)) or best
end

local function ones(n) return systems.vector(n, function() return 1 end) end

describe("a restart length that is an argument", function()
  for _, language in ipairs { "run", "matlab", "fortran", "c" } do
    it("passes the suite in " .. language, function() restarting.check(require("spec.adapters." .. language)) end)
  end

  local A, b = systems.tridiagonal(200, -1, 2, -1), ones(200)

  it("gives the iterates of the same fixed length, also where storage grows within a cycle", function()
    for _, length in ipairs { 1, 32, 33, 34, 70 } do
      local fixed = assert(gcr(length):run { A = A, b = b, maxit = 150 })
      assert.same(fixed.x, assert(gcr "argument":run { A = A, b = b, maxit = 150, restart = length }).x)
      local by_hand = {}
      for done = 0, 149, length do
        by_hand = assert(gcr():run { A = A, b = b, maxit = math.min(length, 150 - done), x0 = by_hand.x })
      end
      assert.is_true(systems.distance(fixed.x, by_hand.x) < 1e-6)
    end
  end)

  it("is checked like any input of a run", function()
    for _, case in ipairs { { 0, "at least 1" }, { 2.5, "a whole number" }, { 0 / 0, "a finite number" },
      { "3", "a finite number" }, { nil, "missing" } } do
      local _, message, status = gcr "argument":run { A = A, b = b, restart = case[1] }
      assert.equal(2, status)
      assert.matches("restart .*" .. case[2], message)
    end
    assert.error_matches(function() gcr():restarted "arguments" end, "positive integer")
  end)

  it("leaves its name to an operand that has it", function()
    local solver = deriving.of(reading.yaml("iterative/richardson"):gsub("alpha", "restart") .. ""):best()
    local given = { A = { { 2 } }, b = { 2 }, restart = 0.5, restart2 = 3 }
    assert.same({ 1 }, assert(solver:restarted "argument":run(given)).x)
  end)

  it("is set in solve and compare", function()
    for _, command in ipairs { { "solve", "gcr" }, { "compare", "gcr", "--best-by", "dots", "--matrix" } } do
      local function run(...)
        local words = { table.unpack(command) }
        return shell.kindling(table.move({ "poisson:8", ... }, 1, 5, #words + 1, words))
      end
      assert.matches("restarted every 4 steps", run("--restart", "argument", "--set", "restart=4").out)
      assert.matches("give it with --set restart=NUMBER", run("--restart", "argument").err, 1, true)
      assert.matches("restart must be at least 1", run("--restart", "argument", "--set", "restart=0").err)
      assert.matches("or `argument`, not 'many'", run("--restart", "many").err)
    end
  end)

  it("is in the worksheet, and is refused to an emitter that has not declared it", function()
    assert.matches("as often as its caller says", gcr "argument":emit "latex")
    local _, message, status = gcr "argument":emit "spec/released/examples/numpy.lua"
    assert.equal(1, status)
    assert.matches("cannot take the restart length as an argument", message)
  end)
end)

-- GCR solves the first system in a few steps. On the second it would take 5,000, and no one array may exceed 4 MB.
local LIMITED = "ASAN_OPTIONS=allocator_may_return_null=1:max_allocation_size_mb=4 OPENBLAS_NUM_THREADS=1 ./driver"

describe("storage that grows", function()
  it("follows the steps of a run, whatever its maxit and its restart length, until the budget is spent", function()
    local easy, hard = systems.tridiagonal(2000, -1, 20, -1), systems.tridiagonal(2000, -1, 2, -1)
    for _, solver in ipairs { gcr(), gcr(1000000), (gcr "argument") } do
      local given = { A = easy, b = ones(2000), maxit = 1e15, max_memory = 4 << 20 }
      given.restart = solver.program.frame.restart and 1e15
      assert.equal(0, assert(solver:run(given)).flag)
      given.A = hard
      local _, message, status = solver:run(given)
      assert.equal(1, status)
      assert.matches("memory budget", message)
    end
  end)

  it("runs out in C with an error, the guess as it was, and no leak", function()
    local scratch <close> = shell.scratch()
    c.emit(scratch, "c", { f = gcr(), g = gcr "argument", basis = deriving.of("arnoldi"):best() })
    scratch:write("main.c", [[
      #include "basis.h"
      #include "f.h"
      #include "g.h"
      #include <limits.h>
      #include <stdio.h>
      enum { N = 10000 };
      static double b[N], x[N];
      static void apply(void *diagonal, int transposed, const double *v, double *w) {
        for (int i = 0; i < N; i++) w[i] = *(double *)diagonal * v[i] - (i ? v[i - 1] : 0) - (i + 1 < N ? v[i + 1] : 0);
        (void)transposed;
      }
      int main(void) {
        for (int i = 0; i < N; i++) b[i] = 1;
        kindling_operator easy = {.apply = apply, .data = &(double){20}}, hard = {.apply = apply, .data = &(double){2}};
        printf("%d ", f(N, &hard, b, x, 1e-8, INT_MAX, NULL, NULL));
        printf("%d ", g(N, &hard, b, x, 1e-8, INT_MAX, INT_MAX, NULL, NULL));
        printf("%d ", basis(N, &hard, b, INT_MAX, NULL, NULL));
        printf("%d ", g(N, &easy, b, x, 1e-8, INT_MAX, 0, NULL, NULL));
        printf("%g ", x[0]);
        printf("%d\n", g(N, &easy, b, x, 1e-8, INT_MAX, INT_MAX, NULL, NULL));
      }]])
    assert.equal("-4 -4 -4 -1 0 0\n", c.run(scratch, c.build("cc", c.SANITIZED) .. " && " .. LIMITED))
  end)

  it("runs out in Fortran with a flag, the iterate so far, and no leak", function()
    local scratch <close> = shell.scratch()
    local modules = {}
    for name, algorithm in pairs { f = gcr(), g = gcr "argument", basis = deriving.of("arnoldi"):best(),
      banded = deriving.of("pcg"):best() } do
      modules[#modules + 1] = assert(algorithm:emit("fortran", { name = name }))
    end
    scratch:write("all.f90", table.concat(modules) .. [[
      module problem
        double precision :: diagonal = 2
      contains
        subroutine A(v, w)
          double precision, intent(in) :: v(:)
          double precision, intent(out) :: w(:)
          w = diagonal * v - eoshift(v, 1) - eoshift(v, -1)
        end subroutine
      end module
      program check
        use f_mod; use g_mod; use basis_mod; use banded_mod; use problem
        implicit none
        integer, parameter :: n = 10000
        double precision :: b(n) = 1000, x(n) = 0, y(n) = 0
        double precision, allocatable :: Q(:, :), H(:, :)
        integer :: flag, iter, i
        call f(A, b, x, flag, maxit=huge(0), iter=iter); print '(i0, 1x, l1)', flag, iter > 16
        call f(A, b, y, flag, maxit=iter); print '(i0, 1x, l1)', flag, all(x == y)
        call g(A, b, x, flag, huge(0), maxit=huge(0)); print '(i0)', flag
        call basis(A, b, huge(0), Q, H, flag); print '(i0)', flag
        call basis(A, b, 10**9, Q, H, flag); print '(i0)', flag
        ! The band of this permutation is the whole matrix.
        call banded(A, b, x, flag, [(i, i = 1, n + 1)], [(i, i = n, 1, -1)], b); print '(i0)', flag
        diagonal = 20
        call g(A, b, x, flag, 0); print '(i0)', flag
        call g(A, b, x, flag, huge(0), maxit=huge(0)); print '(i0)', flag
      end program
    ]])
    assert.equal("-4 T\n1 T\n-4\n-4\n-4\n-4\n-1\n0\n",
      c.run(scratch, ("gfortran %s all.f90 -lblas -o driver && %s"):format(c.SANITIZED, LIMITED)))
  end)

  it("runs out in Matlab with an error of its own", function()
    local scratch <close> = shell.scratch()
    for name, algorithm in pairs { g = gcr "argument", basis = deriving.of("arnoldi"):best() } do
      scratch:write(name .. ".m", assert(algorithm:emit("matlab", { name = name })))
    end
    scratch:write("main.m", [[
      A = gallery('tridiag', 1e4, -1, 20, -1); b = ones(1e4, 1);
      [~, flag] = g(A, b, 1e-8, 1e15, 1e15); disp(flag);
      for call = {@() basis(A, b, 1e18), @() g(A, b, [], [], 0), @() g(A, b, [], [], 2.5), @() g(A, b, [], [])}
        try, call{1}(); catch problem, disp(problem.identifier); end
      end]])
    assert.equal("0\nkindling:memory\nkindling:range\nkindling:range\nkindling:arguments\n",
      c.run(scratch, "octave-cli --quiet --norc main.m"))
  end)
end)
