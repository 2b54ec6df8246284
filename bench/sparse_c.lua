-- 200 steps of emitted CG, PCG and BiCG, set-up included, against the fastest way that Eigen and PETSc have.
-- CFLAGS replaces the options with which the emitted code and Eigen are compiled.
local c = require "spec.support.c"
local kindling = require "kindling"
local shell = require "spec.support.shell"

local MEAN_TARGET, LEAST_TARGET, ROUNDS, STEPS = 1.5, 1.1, 4, 200
local FLAGS = (os.getenv "CFLAGS" or "-O3 -march=native") .. " -fopenmp"

-- `diagonals` are those that CG stores. Each of the other matrices is stored in slices.
local MATRICES = {
  { name = "plane_10000", diagonals = 3 }, { name = "plane_100000", diagonals = 3 },
  { name = "plane_1000000", diagonals = 3 }, { name = "cube", diagonals = 14 }, { name = "irregular" },
  { name = "scattered" },
}

-- The passes of a step of CG read or write a vector 11 times, and read the matrix once.
local function bytes_per_step(matrix, size)
  return 88 * size.rows + (matrix.diagonals and 8 * matrix.diagonals * size.rows or 12 * size.entries + 3 * size.rows)
end

local function measure()
  local scratch <close> = shell.scratch()
  for _, name in ipairs { "cg", "pcg", "bicg" } do
    c.emit(scratch, "c", { [name] = assert(assert(kindling.load(name)):derive()):best() })
  end
  c.run(scratch, ("cc -std=c11 %s -c *.c && mpicxx -std=c++17 %s -DNDEBUG -I. %s *.o %s -o driver"):format(FLAGS, FLAGS,
    shell.quote(shell.root .. "/bench/support/sparse_solvers.cpp"), "$(pkg-config --cflags --libs eigen3 PETSc)"))
  local names, results = {}, {}
  for i, matrix in ipairs(MATRICES) do names[i] = matrix.name end
  local output = c.run(scratch, ("%s OPENBLAS_NUM_THREADS=1 ./driver %d %s"):format(c.MPI, ROUNDS,
    table.concat(names, " ")))
  for case, key, value in output:gmatch "(%S+ %S+) (%S+) (%S+)" do
    results[case] = results[case] or {}
    results[case][key] = tonumber(value)
  end
  return results
end

local results, missed = measure(), false
local bandwidth = results["memory update"].bandwidth
print(("%s; milliseconds; one thread updates memory at %.1f GB/s"):format(FLAGS, bandwidth / 1e9))
for _, method in ipairs { "cg", "pcg", "bicg" } do
  print(("\n%-14s %9s %9s %9s %9s %12s %12s %10s"):format(method, "emitted", "Eigen", "PETSc", "speed-up", "2 threads",
    "Eigen's 2", "bandwidth"))
  local product, worst = 1, math.huge
  for _, matrix in ipairs(MATRICES) do
    local time = results[matrix.name .. " " .. method]
    local eigen = time.eigen_rows and math.min(time.eigen_rows, time.eigen_half)
    local petsc = math.min(time.petsc, time.petsc_half or math.huge)
    local speed_up = math.min(eigen or math.huge, petsc) / time.emitted
    local function shown(seconds) return seconds and ("%.1f"):format(1000 * seconds) or "" end
    local share = method == "cg"
      and ("%.0f%%"):format(100 * STEPS * bytes_per_step(matrix, time) / time.emitted / bandwidth)
    print(("%-14s %9s %9s %9s %9.2f %12s %12s %10s"):format(matrix.name, shown(time.emitted), shown(eigen),
      shown(petsc), speed_up, shown(time.emitted_threads), shown(time.eigen_threads), share or ""))
    product, worst = product * speed_up, math.min(worst, speed_up)
  end
  local mean = product ^ (1 / #MATRICES)
  print(("speed-up on all %d: geometric mean %.2f, worst %.2f"):format(#MATRICES, mean, worst))
  missed = missed or method == "cg" and (mean < MEAN_TARGET or worst < LEAST_TARGET)
end
print(("\nThe target for cg is %g in the mean, and %g everywhere."):format(MEAN_TARGET, LEAST_TARGET))
os.exit(not missed, true)
