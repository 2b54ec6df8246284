-- How long `kindling emit matlab --all` takes for direct methods, as whole processes, against the targets.
local shell = require "spec.support.shell"

local RUNS = 15
local TARGETS = { { "cholesky", 0.015 }, { "sylvester", 0.1 }, { "coupled_sylvester", 1 } }

-- The shortest wall time of a command, in seconds: the runs differ only by what else the machine does.
local function seconds(command)
  local script = ("for run in $(seq %d); do start=$EPOCHREALTIME; %s || exit; echo $start $EPOCHREALTIME; done")
  local result = shell.run { "env", "LC_ALL=C", "bash", "-c", script:format(RUNS, command) }
  assert(result.status == 0, result.err)
  local shortest = math.huge
  for start, finish in result.out:gmatch "(%S+) (%S+)" do shortest = math.min(shortest, finish - start) end
  return shortest
end

local scratch <close> = shell.scratch()
local missed = false
print(("%-18s %10s %10s %15s"):format("", "algorithms", "ms", "time / target"))
for _, target in ipairs(TARGETS) do
  local folder = scratch.path .. "/" .. target[1]
  local time = seconds(("bin/kindling emit matlab %s --all -o %s"):format(target[1], shell.quote(folder)))
  print(("%-18s %10d %10.1f %15.2f"):format(target[1], #shell.list(folder), 1000 * time, time / target[2]))
  missed = missed or time > target[2]
end
print(("%-18s %10s %10.1f"):format("start-up alone", "", 1000 * seconds "bin/kindling --version >/dev/null"))
os.exit(not missed, true)
