-- The processor time of a step of `kindling solve cg`, against Eigen's CG on the same file.
local dkjson = require "dkjson"
local matrix = require "kindling.matrix"
local shell = require "spec.support.shell"
local systems = require "spec.support.systems"

local TARGET, ROUNDS = 1.5, 5

-- A weighted graph Laplacian, barely shifted, so that CG is still at work after all the steps.
local function laplacian(n, edges)
  return systems.built(n, function(add)
    for i = 1, n do
      add(i, i, 1e-6 * math.random())
      for _, j in ipairs(edges(i)) do
        local weight = math.random()
        if j <= n then
          add(i, j, -weight)
          add(j, i, -weight)
          add(i, i, weight)
          add(j, j, weight)
        end
      end
    end
  end)
end

local function stencil(side)
  local offsets = {}
  for k = 14, 26 do offsets[k - 13] = k % 3 - 1 + (k // 3 % 3 - 1) * side + (k // 9 - 1) * side * side end
  return function(i) return systems.vector(#offsets, function(k) return i + offsets[k] end) end
end

local function irregular(i) return systems.vector(math.random(8), function() return i + math.random(2000) end) end

math.randomseed(1)
local CASES = {
  { "poisson:50", 1000, function() return matrix.poisson(50) end },
  { "poisson:300", 300, function() return matrix.poisson(300) end },
  { "poisson:700", 150, function() return matrix.poisson(700) end },
  { "27 points, 30^3", 300, function() return laplacian(27000, stencil(30)) end },
  { "irregular", 300, function() return laplacian(50000, irregular) end },
}

local function output_of(command)
  local result = shell.run(command)
  assert(result.status <= 1 and result.out ~= "", result.err)
  return result.out
end

local scratch <close> = shell.scratch()
local eigen, path = scratch.path .. "/eigen_steps", scratch.path .. "/a.mtx"
output_of(("g++ -O3 -DNDEBUG $(pkg-config --cflags eigen3) bench/support/eigen_steps.cpp -o %s && echo built")
  :format(shell.quote(eigen)))

local missed = false
print(("%-16s %10s %18s %15s %8s"):format("", "entries", "kindling, us/step", "Eigen, us/step", "ratio"))
for _, case in ipairs(CASES) do
  local name, steps, A = case[1], case[2], case[3]()
  shell.write(path, assert(matrix.format(A)))
  local ours, theirs = math.huge, math.huge
  for _ = 1, ROUNDS do
    local solved = dkjson.decode(output_of {
      "bin/kindling", "solve", "cg", path, "--tol", 0, "--maxit", steps, "--json" })
    assert(solved.iter == steps, "the solver ended early")
    ours = math.min(ours, solved.seconds / steps)
    theirs = math.min(theirs, tonumber(output_of { eigen, path, steps }) / steps)
  end
  print(("%-16s %10d %18.1f %15.1f %8.2f"):format(name, select(3, A:size()), 1e6 * ours, 1e6 * theirs, ours / theirs))
  missed = missed or ours > TARGET * theirs
end
print(("The target is a ratio of at most %g."):format(TARGET))
os.exit(not missed, true)
