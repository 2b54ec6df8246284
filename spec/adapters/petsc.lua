-- Runs emitted KSP types for kindling.suite, on two ranks.
local c = require "spec.support.c"
local shell = require "spec.support.shell"

local SETTERS = {
  scalar = "CHECK(%s(ksp, *a[%d].entries));",
  integer = "CHECK(%s(ksp, (PetscInt)*a[%d].entries));",
  vector = "{ Vec v = vector_of(&a[%d]); CHECK(%s(ksp, v) || VecDestroy(&v)); }",
  operator = "{ Mat m = matrix_of(&a[%d]); CHECK(%s(ksp, m) || MatDestroy(&m)); }",
}

local function job_text(name, program)
  local lines, preconditioner = {}, nil
  for i, variable in ipairs(program.arguments) do
    local setter, format = name .. "_set_" .. variable.name, SETTERS[variable.kind]
    if (variable.solved or variable.solved_transposed) and not variable.needs_entries and not preconditioner then
      preconditioner = ("&a[%d]"):format(3 + i)
    else
      lines[#lines + 1] = variable.rows and format:format(3 + i, setter) or format:format(setter, 3 + i)
    end
  end
  return ('CHECK(%s_register());\nKSP ksp = solver_of("%s", %s);\n%s\nsolve_and_report(ksp, a, &a[%d], %d);'):format(
    name, name, preconditioner or "NULL", table.concat(lines, "\n"), 4 + #program.arguments,
    program.is_least_squares and 1 or 0)
end

return {
  lacks = "defaults sizes",
  has = "frame",
  accepts = function(description) return description.solves end,
  run = function(batch)
    batch:emit "petsc"
    c.write_driver(batch, '#include "petsc_calls.h"', job_text,
      "int main(int argc, char **argv) { return run_on_ranks(argc, argv, jobs, %d); }")
    for _, name in ipairs { "petsc_calls.c", "petsc_calls.h" } do
      batch:write(name, shell.read(shell.root .. "/spec/adapters/" .. name))
    end
    return batch:execute(("%s && %s timeout 600 mpirun -n 2 ./driver"):format(c.PETSC_BUILD, c.MPI))
  end,
}
