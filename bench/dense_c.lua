-- Emitted Cholesky and Sylvester solvers, at their best variant and block size, against OpenBLAS's LAPACK.
local behaviour = require "spec.support.behaviour"
local c = require "spec.support.c"
local shell = require "spec.support.shell"

local TARGETS = { cholesky = 0.9, sylvester = 5 }

local scratch <close> = shell.scratch()
local includes, variants = {}, {}
for _, name in ipairs { "cholesky", "sylvester" } do
  for _, algorithm in ipairs(behaviour.algorithms(name)) do
    local function_name = ("%s_%d"):format(name, #variants)
    c.emit(scratch, "c", { [function_name] = algorithm })
    includes[#includes + 1] = ('#include "%s.h"\n'):format(function_name)
    variants[#variants + 1] = ('{"%s%s", .%s = %s}'):format(algorithm.id, algorithm.is_recursive and ",recursive" or "",
      name, function_name)
  end
end
scratch:write("variants.h", ("%sstatic const Variant variants[] = {%s};\n"):format(table.concat(includes),
  table.concat(variants, ",\n")))
scratch:write("dense_solvers.c", shell.read "bench/support/dense_solvers.c")
c.run(scratch, c.build("cc", "-std=c11 -O3 -march=native", "-lopenblas"))
local output = c.run(scratch, "OPENBLAS_NUM_THREADS=1 ./driver")

local missed = false
print(("One thread; OpenBLAS's kernels for %s."):format(output:match "%S+"))
print(("%-10s %5s %12s %6s %12s %11s %9s %7s"):format("", "n", "variant", "block", "emitted, ms", "LAPACK, ms",
  "speed-up", "target"))
for name, n, id, block_size, ours, theirs in output:gmatch("\n(%S+)" .. (" (%S+)"):rep(5)) do
  print(("%-10s %5s %12s %6s %12.1f %11.1f %9.2f %7g"):format(name, n, id, block_size, 1000 * ours, 1000 * theirs,
    theirs / ours, TARGETS[name]))
  missed = missed or theirs / ours < TARGETS[name]
end
os.exit(not missed, true)
