-- Time and memory to emit the default algorithm of each bundled method in C, as whole processes, against the targets.
local kindling = require "kindling"
local process = require "bench.support.process"
local shell = require "spec.support.shell"

local MOST_SECONDS, MOST_MEGABYTES = 0.5, 100

local scratch <close> = shell.scratch()
local missed = false
print(("%-20s %8s %14s %8s %16s"):format("", "ms", "time / target", "MB", "memory / target"))
for _, name in ipairs(kindling.bundled()) do
  if kindling.load(name):derive { stop_after = "pmes" } then
    local command = { "lua5.4", shell.root .. "/bin/kindling", "emit", "c", name, "-o", scratch.path }
    local seconds, megabytes = process.seconds(command), process.megabytes(command)
    print(("%-20s %8.0f %14.2f %8.1f %16.2f"):format(name, 1000 * seconds, seconds / MOST_SECONDS, megabytes,
      megabytes / MOST_MEGABYTES))
    missed = missed or seconds > MOST_SECONDS or megabytes > MOST_MEGABYTES
  end
end
os.exit(not missed, true)
