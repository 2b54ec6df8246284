-- `kindling verify` checks algorithms in exact arithmetic, and counts those that pass.
local options = require "kindling.cli.options"
local output = require "kindling.cli.output"

---@type kindling.Command
local command = { summary = "Check every algorithm in exact arithmetic." }

function command.configure(parser)
  options.description(parser)
  options.choosing(parser, true)
  options.deriving(parser)
end

function command.run(args)
  args.all = not args.best_by
  local algorithms, message, status = options.algorithms(args)
  if not algorithms then return nil, message, status end

  local failures = {}
  for _, algorithm in ipairs(algorithms) do
    local verified, problem = algorithm:verify()
    if not verified then failures[#failures + 1] = problem end
  end
  local tally = ("%s: %d of %d algorithm%s verified\n"):format(algorithms[1].description.name,
    #algorithms - #failures, #algorithms, #algorithms == 1 and "" or "s")
  local shown
  shown, message, status = output.show(tally .. output.notes(algorithms[1].derivation))
  if #failures > 0 then return nil, table.concat(failures, "\n"), 1 end
  return shown, message, status
end

return command
