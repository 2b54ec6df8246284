-- Emitted CG against Octave's pcg on a Poisson matrix with 100,000 rows, and its memory over the steps.
local kindling = require "kindling"
local process = require "bench.support.process"
local shell = require "spec.support.shell"

local LEAST_SPEED_UP, MOST_GROWTH = 2, 1.02

local PROBLEM = [[
second = @(n) spdiags(ones(n, 1) * [-1, 2, -1], -1:1, n, n);
A = kron(speye(250), second(400)) + kron(second(250), speye(400));
b = A * sin((1:100000)');
]]

-- tol is out of reach, so that both take the same number of steps.
local RACE = PROBLEM .. [[
best = [Inf, Inf];
for run = 1:7
  tic; [~, ~, ~, steps] = derived_cg(A, b, 1e-15, 200); best(1) = min(best(1), toc);
  tic; [~, ~, ~, ~, history] = pcg(A, b, 1e-15, 200); best(2) = min(best(2), toc);
  assert(steps == 200 && numel(history) == 201);
end
printf('%g %g\n', best);
]]

local scratch <close> = shell.scratch()
scratch:write("derived_cg.m", assert(assert(kindling.load("cg"):derive()):best():emit "matlab"))

local function octave(script)
  return { "env", "OPENBLAS_NUM_THREADS=1", "octave-cli", "--quiet", "--no-init-file", "--path", scratch.path,
    scratch:write("script.m", script) }
end

local race = shell.run(octave(RACE))
assert(race.status == 0, race.err)
local ours, theirs = race.out:match "(%S+) (%S+)"
print(("200 steps: emitted %.0f ms, pcg %.0f ms, speed-up %.2f (target %g)"):format(1000 * ours, 1000 * theirs,
  theirs / ours, LEAST_SPEED_UP))

local function peak(steps)
  return process.megabytes(octave(PROBLEM .. ("[~, ~, ~, steps] = derived_cg(A, b, 0, %d); assert(steps == %d);")
    :format(steps, steps)))
end
local short, long = peak(20), peak(2000)
print(("peak memory: %.1f MB over 20 steps, %.1f MB over 2000, ratio %.3f"):format(short, long, long / short))
os.exit(theirs / ours >= LEAST_SPEED_UP and long / short <= MOST_GROWTH, true)
