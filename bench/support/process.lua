-- Time and memory of whole processes. A command is shell text, or a list of words.
local shell = require "spec.support.shell"

local process = {}

-- A slow command has fewer runs: no new one starts after the time is up.
local RUNS, SECONDS = 15, 5

local function text_of(command)
  if type(command) == "string" then return command end
  local words = {}
  for i, word in ipairs(command) do words[i] = shell.quote(word) end
  return table.concat(words, " ")
end

local function output_of(command)
  local result = shell.run(command)
  assert(result.status == 0, result.err)
  return result
end

---The shortest wall time: the runs differ only by what else the machine does.
---@param command string|string[]
---@return number
function process.seconds(command)
  local script = "for run in $(seq %d); do start=$EPOCHREALTIME; %s || exit; echo $start $EPOCHREALTIME; "
    .. "((SECONDS < %d)) || break; done"
  local times = output_of({ "env", "LC_ALL=C", "bash", "-c", script:format(RUNS, text_of(command), SECONDS) }).out
  local shortest = math.huge
  for start, finish in times:gmatch "(%S+) (%S+)" do shortest = math.min(shortest, finish - start) end
  return shortest
end

---The peak resident memory.
---@param command string|string[]
---@return number
function process.megabytes(command)
  return output_of("/usr/bin/time -f 'peak %M' " .. text_of(command)).err:match "peak (%d+)" * 1024 / 1e6
end

return process
