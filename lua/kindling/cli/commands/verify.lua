-- `kindling verify` checks algorithms in exact arithmetic, and counts those that pass.
local failure = require "kindling.failure"
local object = require "kindling.object"
local options = require "kindling.cli.options"
local output = require "kindling.cli.output"

---@type kindling.Command
local command = { summary = "Check every algorithm in exact arithmetic." }

function command.configure(parser)
  options.description(parser)
  options.choosing(parser, true)
  options.deriving(parser)
end

local function report_of(faults)
  return ("the check rejects what kindling derived; %s:\n  %s"):format(failure.OUR_FAULT, table.concat(faults, "\n  "))
end

function command.run(args)
  args.all = not args.best_by
  local derivation, message, status = options.derive(args)
  if not derivation then return nil, message, status end
  local faults = object.state(derivation).faults
  local algorithms
  algorithms, message, status = options.choose(derivation, args)
  -- The ID may be that of a form which was dropped.
  if not algorithms and #faults > 0 then return nil, message .. "\n" .. report_of(faults), 1 end
  if not algorithms then return nil, message, status end

  local failures = {}
  for _, algorithm in ipairs(algorithms) do
    local verified, problem = algorithm:verify()
    if not verified then failures[#failures + 1] = problem end
  end
  local tally = ("%s: %d of %d algorithm%s verified%s\n"):format(derivation.description.name,
    #algorithms - #failures, #algorithms, #algorithms == 1 and "" or "s", #faults > 0 and ", and others dropped" or "")
  local shown
  shown, message, status = output.show(tally .. output.notes(derivation))
  if #faults > 0 then failures[#failures + 1] = report_of(faults) end
  if #failures > 0 then return nil, table.concat(failures, "\n"), 1 end
  return shown, message, status
end

return command
