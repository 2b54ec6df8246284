-- Puts solvers whose restart length is an argument through kindling.suite.
local behaviour = require "spec.support.behaviour"
local matrix = require "kindling.suite.matrix"

local restarting = {}

-- Those of the suite's restarted calls, and more than any call takes.
local SHORT, ENDLESS = 2, 999999999
-- Among the arguments in the order of Matlab.
local POSITION = 5

-- The adapter, with each job's restart length, or its lack of one, given as the argument.
local function with_argument(adapter)
  return setmetatable({ run = function(batch)
    local steps = batch.jobs[1].algorithm.program.restart and SHORT or ENDLESS
    for _, job in ipairs(batch.jobs) do job.algorithm = assert(job.algorithm:restarted "argument") end
    for _, call in ipairs(batch.calls) do
      table.insert(call.arguments, POSITION, { name = "restart", value = matrix.of(steps), form = "dense" })
    end
    return adapter.run(batch)
  end }, { __index = adapter })
end

-- With a short cycle, and with one that never ends: for storage that grows, and for another input after the length.
function restarting.check(adapter)
  behaviour.check({ select(2, behaviour.algorithms "gcr"), (select(2, behaviour.algorithms "pcg")) },
    with_argument(adapter))
end

return restarting
