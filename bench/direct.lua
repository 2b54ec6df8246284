-- How long `kindling emit matlab --all` takes for direct methods, as whole processes, against the targets.
local process = require "bench.support.process"
local shell = require "spec.support.shell"

local TARGETS = { { "cholesky", 0.015 }, { "sylvester", 0.1 }, { "coupled_sylvester", 1 } }

local scratch <close> = shell.scratch()
local missed = false
print(("%-18s %10s %10s %15s"):format("", "algorithms", "ms", "time / target"))
for _, target in ipairs(TARGETS) do
  local folder = scratch.path .. "/" .. target[1]
  local time = process.seconds(("bin/kindling emit matlab %s --all -o %s"):format(target[1], shell.quote(folder)))
  print(("%-18s %10d %10.1f %15.2f"):format(target[1], #shell.list(folder), 1000 * time, time / target[2]))
  missed = missed or time > target[2]
end
print(("%-18s %10s %10.1f"):format("start-up alone", "", 1000 * process.seconds "bin/kindling --version >/dev/null"))
os.exit(not missed, true)
