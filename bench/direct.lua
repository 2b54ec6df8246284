-- How long `kindling emit matlab --all` takes for direct methods, as whole processes, against the targets.
local process = require "bench.support.process"
local shell = require "spec.support.shell"

-- In seconds. Cholesky has none, since about half of its time is start-up.
local TARGETS = { { "cholesky" }, { "sylvester", 0.1 }, { "coupled_sylvester", 1 } }

local scratch <close> = shell.scratch()
local missed = false
print(("%-18s %10s %10s %15s"):format("", "algorithms", "ms", "time / target"))
for _, target in ipairs(TARGETS) do
  local folder = scratch.path .. "/" .. target[1]
  local time = process.seconds(("bin/kindling emit matlab %s --all -o %s"):format(target[1], shell.quote(folder)))
  local share = target[2] and time / target[2]
  print(("%-18s %10d %10.1f %15s"):format(target[1], #shell.list(folder), 1000 * time,
    share and ("%.2f"):format(share) or ""))
  missed = missed or (share or 0) > 1
end
print(("%-18s %10s %10.1f"):format("start-up alone", "", 1000 * process.seconds "bin/kindling --version >/dev/null"))
os.exit(not missed, true)
