-- Time and memory for each entry of a Matrix Market file, which must not grow with the size of the file.
local process = require "bench.support.process"
local shell = require "spec.support.shell"

local SIZES, TARGET, ROUNDS = { 100000, 1000000, 10000000 }, 2, 3

-- Ten entries a row with 17 digits each: by columns as most files have them, all in one row, or in no order.
local LAYOUTS = {
  { "by columns", function(k, n) return (k // 10 + k % 10 * 7) % n + 1, k // 10 + 1 end },
  { "one row", function(k, n) return 1, n - k % n end },
  { "at random", function(_, n) return math.random(n), math.random(n) end },
}

local function write(path, count, place)
  local file <close>, n = assert(io.open(path, "wb")), count // 10
  local values = {}
  for i = 0, 999 do values[i] = (" %.16e\n"):format(math.random() - 0.5) end
  assert(file:write(("%%%%MatrixMarket matrix coordinate real general\n%d %d %d\n"):format(n, n, count)))
  for k = 0, count - 1 do
    local i, j = place(k, n)
    assert(file:write(i, " ", j, values[k % 1000]))
  end
end

local scratch <close> = shell.scratch()
local path = scratch.path .. "/a.mtx"
local command = { "lua5.4", scratch:write("read.lua", [[
  assert(require "kindling.matrix".read(arg[1]))
  print(os.clock())]]), path }

math.randomseed(1)
local missed = false
print(("%-12s %10s %9s %10s %13s"):format("", "entries", "seconds", "ns/entry", "bytes/entry"))
for _, layout in ipairs(LAYOUTS) do
  local times, bytes = {}, {}
  for i, count in ipairs(SIZES) do
    write(path, count, layout[2])
    local seconds = math.huge
    for _ = 1, ROUNDS do seconds = math.min(seconds, assert(tonumber(shell.run(command).out))) end
    times[i], bytes[i] = 1e9 * seconds / count, 1e6 * process.megabytes(command) / count
    print(("%-12s %10d %9.2f %10.0f %13.0f"):format(layout[1], count, seconds, times[i], bytes[i]))
  end
  missed = missed or times[#SIZES] > TARGET * times[1] or bytes[#SIZES] > TARGET * bytes[1]
end
print(("The target is that the largest file costs at most %g times as much an entry as the smallest."):format(TARGET))
os.exit(not missed, true)
