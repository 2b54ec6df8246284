-- Time and memory to derive and verify iterative methods, as whole processes, against the targets.
local process = require "bench.support.process"

-- A derivation checks each algorithm on the usual path of its program, and `verify` on all the others.
local DERIVE = "assert(require('kindling').load(%q):derive { stop_after = %s })"
local VERIFY = "for _, algorithm in ipairs(require('kindling').load(%q):derive().algorithms) do "
  .. "assert(algorithm:verify()) end"

local TARGETS = {
  { "bicg, unrefined", DERIVE:format("bicg", "'algorithms'"), seconds = 0.2, megabytes = 50 },
  { "cg, every form", DERIVE:format("cg", "nil"), seconds = 0.2 },
  { "bicg, every form", DERIVE:format("bicg", "nil"), seconds = 1 },
  { "bicg, every branch", VERIFY:format "bicg", seconds = 3 },
}

local missed = false
print(("%-18s %8s %14s %8s %16s"):format("", "ms", "time / target", "MB", "memory / target"))
for _, target in ipairs(TARGETS) do
  local command = { "lua5.4", "-e", target[2] }
  local seconds, megabytes = process.seconds(command), process.megabytes(command)
  local share = target.megabytes and megabytes / target.megabytes
  print(("%-18s %8.1f %14.2f %8.1f %16s"):format(target[1], 1000 * seconds, seconds / target.seconds, megabytes,
    share and ("%.2f"):format(share) or ""))
  missed = missed or seconds > target.seconds or (share or 0) > 1
end
os.exit(not missed, true)
