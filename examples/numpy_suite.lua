-- Runs the behavioural suite on examples/numpy.lua.
-- Usage: lua5.4 examples/numpy_suite.lua DESCRIPTION...    The variable PYTHON names a Python that has NumPy.
local kindling = require "kindling"
local suite = require "kindling.suite"

local DRIVER = [==[
import importlib, sys
import numpy as np

def argument(line):
    form, rows, cols, *entries = map(float, line.split())
    A = np.reshape(entries, (int(rows), int(cols)), order="F")
    if form == 2:
        return lambda v, transposed: (A.T if transposed else A) @ v
    if form == 3:
        return lambda v, transposed: np.linalg.solve(A.T if transposed else A, v) if np.linalg.det(A) else np.nan * v
    return None if form < 0 else A

header, *lines = open("calls.txt")
width, ranks = int(header.split()[1]), sys.argv[1]
with open("results.txt", "w") as results:
    for name in sys.argv[2:]:
        solver = getattr(importlib.import_module(name), name)
        for first in range(0, len(lines), width):
            given = [argument(line) for line in lines[first:first + width]]
            A, b, tol, maxit, *other, x = [a if a is None or rank == "2" else a.ravel() if rank == "1" else a.item()
                                           for a, rank in zip(given, ranks)]
            try:
                outputs = solver(A, b, *other, 1e-6 if tol is None else tol, None if maxit is None else int(maxit), x)
            except ValueError as problem:
                print("error", problem, file=results)
                continue
            words = [word for label, value in zip(["x", "flag", "relres", "iter", "resvec"], outputs)
                     for word in [label, np.size(value), 1, *map(float, np.ravel(value))]]
            print("ok", *words, file=results)
]==]

local adapter = { lacks = "sparse", has = "frame" }

function adapter.run(batch)
  batch:emit((arg[0]:gsub("_suite%.lua$", ".lua")))
  batch:write("driver.py", DRIVER)
  local ranks, names = {}, {}
  for i, variable in ipairs(batch.jobs[1].algorithm.program.arguments) do
    ranks[i] = variable.cols and 2 or variable.rows and 1 or 0
  end
  for i, job in ipairs(batch.jobs) do names[i] = job.name end
  return batch:execute(("%s -B driver.py 2100%s1 %s"):format(os.getenv "PYTHON" or "python3", table.concat(ranks),
    table.concat(names, " ")))
end

local algorithms = {}
for _, name in ipairs(arg) do
  local sample = suite.sample(assert(assert(kindling.load(name)):derive()).algorithms)
  table.move(sample, 1, #sample, #algorithms + 1, algorithms)
end
local report = suite.run(algorithms, adapter)
for _, failure in ipairs(report.failures) do print(failure) end
print(("%d calls passed, %d failed"):format(report.passed, #report.failures))
os.exit(#report.failures == 0)
