-- Step counts against the same methods in SciPy and PETSc. These need the packages of packages/petsc.txt:
-- make test SPECS=spec/heavy/step_counts.lua
local c = require "spec.support.c"
local kindling = require "kindling"
local matrix = require "kindling.matrix"
local shell = require "spec.support.shell"

local TOL, SIDE, SEEDS = 1e-8, 16, 3
local N = SIDE * SIDE

-- Five points on a grid. `entry(dx, dy)` is the weight of that neighbour.
local function stencil(entry)
  local is, js, values = {}, {}, {}
  for i = 0, N - 1 do
    for _, offset in ipairs { { 0, 0 }, { -1, 0 }, { 1, 0 }, { 0, -1 }, { 0, 1 } } do
      local x, y, k = i % SIDE + offset[1], i // SIDE + offset[2], #is + 1
      if x >= 0 and x < SIDE and y >= 0 and y < SIDE then
        is[k], js[k], values[k] = i + 1, x + y * SIDE + 1, entry(offset[1], offset[2])
      end
    end
  end
  return is, js, values
end

-- The diagonal varies, so that Jacobi's preconditioner is no multiple of the identity.
local function laplacian(shift, wind)
  return stencil(function(dx, dy)
    return dx == 0 and dy == 0 and 4 + shift + math.random() / 2 or -1 + wind * (dx + dy / 2)
  end)
end

local problems = {}
function problems.convection() return matrix.sparse(N, N, laplacian(0, 0.3)) end
function problems.definite() return matrix.sparse(N, N, laplacian(0.1, 0)) end
function problems.indefinite() return matrix.sparse(N, N, laplacian(-0.5, 0)) end
function problems.tall()
  local is, js, values = laplacian(0.5, 0.3)
  for k = 0, 3 * N - 1 do
    is[#is + 1], js[#js + 1], values[#values + 1] = N + 1 + k // 3, math.random(N), 2 * math.random() - 1
  end
  return matrix.sparse(2 * N, N, is, js, values)
end

local JACOBI = " -pc_type jacobi"
-- Without `petsc`, which has the options of the KSP, the peer is SciPy's function of the same name.
local CASES = {
  { "gmres", "convection" }, { "qmr", "convection" }, { "cgs", "convection" }, { "bicgstab", "convection" },
  { "tfqmr", "convection" }, { "minres", "indefinite" }, { "lsqr", "tall" }, { "lsmr", "tall" },
  { "pgmres", "convection", petsc = "gmres -ksp_pc_side right -ksp_gmres_restart 200" .. JACOBI },
  { "pgmres", "convection", restart = 10, petsc = "gmres -ksp_pc_side right -ksp_gmres_restart 10" .. JACOBI },
  { "fgmres", "convection", petsc = "fgmres -ksp_gmres_restart 200" .. JACOBI },
  { "pbicgstab", "convection", petsc = "bcgs -ksp_pc_side right" .. JACOBI },
  { "pminres", "indefinite", petsc = "minres" .. JACOBI },
  { "flexible_cg", "definite", petsc = "fcg -ksp_fcg_mmax 1 -ksp_fcg_truncation_type standard" .. JACOBI },
  { "cgls", "tall", petsc = "cgls -pc_type none" },
  -- These are the bounds of Gershgorin's discs.
  { "chebyshev", "definite", inputs = { lo = 0.1, hi = 8.6 },
    petsc = "chebyshev -ksp_chebyshev_eigenvalues 0.1,8.6 -pc_type none" },
}

describe("the steps of a solver", function()
  local scratch
  lazy_setup(function()
    scratch = shell.scratch()
    for _, name in ipairs { "petsc_steps.c", "scipy_steps.py" } do
      scratch:write(name, shell.read("spec/peers/" .. name))
    end
    c.run(scratch, c.PETSC_BUILD)
  end)
  lazy_teardown(function() scratch:remove() end)

  local function steps_of_peer(case, A, b)
    scratch:write("A.mtx", assert(matrix.format(A)))
    scratch:write("b.mtx", assert(matrix.format(b)))
    local command = case.petsc
      and ("%s timeout 300 mpirun -n 1 ./driver -tol %g -ksp_type %s"):format(c.MPI, TOL, case.petsc)
      or ("OPENBLAS_NUM_THREADS=1 /usr/bin/python3 scipy_steps.py %s %g"):format(case[1], TOL)
    return assert(tonumber(c.run(scratch, command)), "the peer did not converge")
  end

  for _, case in ipairs(CASES) do
    local name = case[1] .. (case.restart and (" restarted every %d steps"):format(case.restart) or "")
    it(("are within 2, or 5%%, of %s's: %s"):format(case.petsc and "PETSc" or "SciPy", name), function()
      local algorithm = assert(assert(assert(kindling.load(case[1])):derive()):best())
      if case.restart then algorithm = assert(algorithm:restarted(case.restart)) end
      for seed = 1, SEEDS do
        math.randomseed(seed)
        local A, b = assert(problems[case[2]]()), {}
        for i = 1, A:size() do b[i] = 2 * math.random() - 1 end
        local arguments = { A = A, b = b, tol = TOL, maxit = 400 }
        if case.petsc and case.petsc:find(JACOBI, 1, true) then arguments.M = matrix.diagonal(A) end
        for input, value in pairs(case.inputs or {}) do arguments[input] = value end
        local ours, theirs = assert(algorithm:run(arguments)), steps_of_peer(case, A, b)
        local counts = ("seed %d: %d steps against %d"):format(seed, ours.iter, theirs)
        assert.equal(0, ours.flag, counts)
        assert.is_true(theirs >= 20, counts)
        assert.is_true(math.abs(ours.iter - theirs) <= math.max(2, 0.05 * theirs), counts)
      end
    end)
  end
end)
