-- A step of the three forms of CG as KSP types on two ranks, beside PETSc's own; and what the latency model needs.
local c = require "spec.support.c"
local kindling = require "kindling"
local shell = require "spec.support.shell"

local SIDE, STEPS, ROUNDS = 200, 200, 9
local FORMS = {
  { name = "textbook", theirs = "cg -ksp_norm_type natural" },
  { name = "one reduction", by = "reductions", theirs = "cg -ksp_cg_single_reduction -ksp_norm_type natural" },
  { name = "pipelined", by = "overlapped", theirs = "pipecg -ksp_norm_type natural" },
}

local least = {}

-- Keeps the shortest time of a step, and of a call of each other event in -log_view, by the names of both.
local function run(scratch, name, ksp_type)
  local log = c.run(scratch, ("%s OPENBLAS_NUM_THREADS=1 mpirun -n 2 ./driver -side %d -ksp_rtol 0 -ksp_max_it %d "
    .. "-log_view -ksp_type %s"):format(c.MPI, SIDE, STEPS, ksp_type))
  -- PETSc's pipelined solver takes one step more than it is asked for.
  local steps = assert(log:match "^DIVERGED_ITS after (%d+) steps", "the solver ended early")
  for event, count, seconds in log:gmatch "\n(%a+) +(%d+) %d%.%d (%d%S+)" do
    least[name .. event] = math.min(least[name .. event] or math.huge,
      seconds / (event == "KSPSolve" and steps or count))
  end
end

local derivation = assert(assert(kindling.load "cg"):derive())
print(("%d rows on each of 2 ranks; microseconds a step"):format(SIDE * SIDE // 2))
print(("%-14s %8s %8s"):format("", "emitted", "PETSc"))
for _, form in ipairs(FORMS) do
  local scratch <close> = shell.scratch()
  c.emit(scratch, "petsc", { derived_cg = derivation:best { by = form.by } })
  scratch:write("example.c", shell.read "examples/petsc_poisson.c")
  c.run(scratch, c.PETSC_BUILD)
  for _ = 1, ROUNDS do
    run(scratch, form.name, "derived_cg")
    run(scratch, form.theirs, form.theirs)
  end
  print(("%-14s %8.1f %8.1f"):format(form.name, 1e6 * least[form.name .. "KSPSolve"],
    1e6 * least[form.theirs .. "KSPSolve"]))
end
for _, event in ipairs { "VecAYPX", "MatMult" } do
  print(("%s: %.2f ns a row"):format(event, 1e9 * least["pipelined" .. event] / (SIDE * SIDE / 2)))
end
