-- The default Cholesky and Sylvester solvers in emitted C, untuned, against OpenBLAS's LAPACK.
local c = require "spec.support.c"
local kindling = require "kindling"
local shell = require "spec.support.shell"

local TARGETS = { cholesky = 0.9, sylvester = 5 }
-- C has no default block size; this is that of emitted Matlab and Fortran.
local BLOCK_SIZE = 128

local scratch <close> = shell.scratch()
local defaults = {}
for name in pairs(TARGETS) do defaults[name] = assert(assert(kindling.load(name)):derive()):best() end
c.emit(scratch, "c", defaults)
scratch:write("dense_solvers.c", shell.read "bench/support/dense_solvers.c")
c.run(scratch, c.build("cc", "-std=c11 -O3 -march=native", "-lopenblas"))
local output = c.run(scratch, "OPENBLAS_NUM_THREADS=1 ./driver " .. BLOCK_SIZE)

local missed = false
print(("One thread; OpenBLAS's kernels for %s."):format(output:match "%S+"))
print(("%-10s %5s %12s %6s %12s %11s %9s %7s"):format("", "n", "algorithm", "block", "emitted, ms", "LAPACK, ms",
  "speed-up", "target"))
for name, n, ours, theirs in output:gmatch("\n(%S+)" .. (" (%S+)"):rep(3)) do
  print(("%-10s %5s %12s %6d %12.1f %11.1f %9.2f %7g"):format(name, n, defaults[name].id, BLOCK_SIZE, 1000 * ours,
    1000 * theirs, theirs / ours, TARGETS[name]))
  missed = missed or theirs / ours < TARGETS[name]
end
os.exit(not missed, true)
