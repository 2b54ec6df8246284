-- Usage: lua5.4 fuzz/run.lua BUILD [SECONDS [TARGET...]], as `make fuzz FUZZ='SECONDS TARGET...'` runs it.
-- Without SECONDS, each target does a short seeded run from its seeds alone. With it, the corpus is kept for next time.
-- A target is a module with `test(bytes)`, `mutate(text, seed)`, `seeds`, `words`, `max_length` and short `runs`.
local shell = require "spec.support.shell"

local build, seconds = arg[1], arg[2] and assert(math.tointeger(tonumber(arg[2])), "SECONDS must be a whole number")
local names = arg[3] and { table.unpack(arg, 3) } or { "description", "formula", "market" }

local function dictionary(words)
  local lines = {}
  for i, word in ipairs(words) do
    lines[i] = ('"%s"\n'):format(word:gsub("%W", function(byte) return ("\\x%02X"):format(byte:byte()) end))
  end
  return table.concat(lines)
end

local function fuzz(name)
  local target, folder = require("fuzz." .. name), build .. "/" .. name
  local scratch <close> = shell.scratch()
  local corpus = seconds and folder .. "/corpus" or scratch.path
  shell.run { "mkdir", "-p", folder, corpus }
  for i, seed in ipairs(target.seeds) do shell.write(corpus .. "/seed-" .. i, seed) end
  local result = shell.run {
    "env", "KINDLING_FUZZ=fuzz." .. name, "UBSAN_OPTIONS=print_stacktrace=1", build .. "/target", corpus,
    "-artifact_prefix=" .. folder .. "/",
    "-dict=" .. shell.write(folder .. "/dictionary", dictionary(target.words)), "-max_len=" .. target.max_length,
    "-timeout=30", "-verbosity=0", "-print_final_stats=1",
    "-detect_leaks=0", -- only at exit, since Lua's garbage would set off a slow search after every input
    seconds and "-max_total_time=" .. seconds or "-runs=" .. target.runs, "-seed=" .. (seconds and 0 or 1),
  }
  local executions = result.err:match "number_of_executed_units: (%d+)"
  print(result.status == 0 and ("%s: %d executions, no finding"):format(name, executions) or result.err)
  io.flush()
  return result.status == 0
end

local failed = 0
for _, name in ipairs(names) do failed = failed + (fuzz(name) and 0 or 1) end
print(("%d passed, %d failed"):format(#names - failed, failed))
os.exit(failed == 0, true)
