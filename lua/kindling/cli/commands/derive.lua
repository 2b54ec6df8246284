-- `kindling derive` prints the stages of a derivation, as text or as JSON.
local options = require "kindling.cli.options"
local output = require "kindling.cli.output"

---@type kindling.Command
local command = { summary = "Show the properties, PMEs, invariants and best algorithm of a description." }

function command.configure(parser)
  options.description(parser)
  parser:flag("--json", "Write JSON, with every algorithm.")
  options.choosing(parser, true)
  options.deriving(parser)
end

local function as_json(derivation, args, best)
  local records = require "kindling.report.records"
  local algorithms = assert(options.candidates(derivation, args))
  return records.encode(records.derivation(derivation, algorithms, best))
end

local function as_text(derivation, chosen)
  local sections = require "kindling.report.sections"
  local out = require("kindling.host.writer").new()
  sections.operation(out, derivation.description)
  local rows = {}
  for i, property in ipairs(derivation.properties) do
    rows[i] = { tostring(property.term), table.concat(property.is, ", ") }
  end
  sections.list(out, "Properties", #rows > 0 and { output.columns(rows):sub(1, -2) } or {})
  sections.list(out, "Assumptions", derivation.assumptions)
  for _, pme in ipairs(derivation.pmes) do
    sections.pme(out, pme)
    rows = {}
    for i, invariant in ipairs(pme.invariants) do
      rows[i] = { invariant.id, sections.nodes(invariant), sections.equivalents(invariant) or "" }
    end
    out:indent():block("Invariants", function()
      out:line(#rows > 0 and output.columns(rows):sub(1, -2) or "none is feasible")
    end):dedent()
  end
  for _, algorithm in ipairs(chosen) do sections.algorithm(out, algorithm) end
  sections.list(out, "Notes", derivation.notes)
  return out:text()
end

function command.run(args)
  local derivation, chosen, message, status
  derivation, message, status = options.derive(args)
  if args.json then args.all = false end
  if derivation then chosen, message, status = options.choose(derivation, args) end
  if not chosen then return nil, message, status end
  for _, algorithm in ipairs(chosen) do
    local verified, problem, code = algorithm:verify()
    if not verified then return nil, problem, code end
  end
  return output.show(args.json and as_json(derivation, args, chosen[1]) or as_text(derivation, chosen))
end

return command
