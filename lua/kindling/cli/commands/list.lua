local kindling = require "kindling"
local cost = require "kindling.emitters.text.cost"
local options = require "kindling.cli.options"
local output = require "kindling.cli.output"

---@type kindling.Command
local command = { summary = "List the bundled descriptions, or the algorithms of one with their costs." }

function command.configure(parser)
  options.description(parser):args "?"
  parser:flag("--emitters", "List the emitters and their options instead.")
  options.choosing(parser, true)
  options.deriving(parser)
end

local function list_descriptions()
  local rows = {}
  for i, name in ipairs(kindling.bundled()) do
    local description, message, status = kindling.load(name)
    if not description then return nil, message, status end
    rows[i] = { name, description.solves and "solver" or description.stop and "iterative" or "direct",
      description.title }
  end
  return output.show(output.columns(rows))
end

local function list_emitters()
  local host, rows = require "kindling.host", {}
  for _, name in ipairs(host.available()) do
    local emitter, message = host.load(name)
    rows[#rows + 1] = { name, emitter and tostring(emitter.description or "") or message }
    for _, key in ipairs(host.sorted_keys(emitter and emitter.options or {})) do
      local option = emitter.options[key]
      local default = option.default and (" (default: %s)"):format(option.default) or ""
      rows[#rows + 1] = { "", ("  --option %s: %s%s"):format(key, option.help or "", default) }
    end
  end
  return output.show(output.columns(rows))
end

-- One ID for each class of equivalent invariants: that of the first which is met.
local function class_of(invariant, classes)
  if not classes[invariant.id] then
    classes[invariant.id] = invariant.id
    for _, id in ipairs(invariant.equivalent_to) do classes[id] = classes[id] or invariant.id end
  end
  return classes[invariant.id]
end

-- Lists of the algorithms that have equivalent invariants and equal costs. `best` leads its list.
local function grouped(algorithms, best)
  local classes, groups, by_key = {}, {}, {}
  for _, algorithm in ipairs(algorithms) do
    local class = class_of(algorithm.invariant, classes)
    local key = class .. " " .. cost.summary(algorithm.cost)
    local group = by_key[key]
    -- Two forms of one invariant differ even where their costs agree.
    while group and group.has[algorithm.invariant.id] do
      key = key .. "+"
      group = by_key[key]
    end
    if not group then
      group = { has = {} }
      by_key[key], groups[#groups + 1] = group, group
    end
    group.has[algorithm.invariant.id] = true
    table.insert(group, algorithm.id == best.id and 1 or #group + 1, algorithm)
  end
  return groups
end

local function cost_table(algorithms, best)
  local fields = cost.fields(best.cost)
  local rows, numeric = { { "", "ID", table.unpack(fields) } }, {}
  table.insert(rows[1], "equivalent")
  for i, field in ipairs(fields) do numeric[i + 2] = type(best.cost[field]) == "number" end
  for _, group in ipairs(grouped(algorithms, best)) do
    local row, others = { group[1].id == best.id and "*" or "", group[1].id }, {}
    for _, field in ipairs(fields) do row[#row + 1] = cost.text(group[1].cost[field]) end
    for i = 2, #group do others[i - 1] = group[i].id end
    row[#row + 1] = table.concat(others, " ")
    rows[#rows + 1] = row
  end
  return output.columns(rows, numeric)
end

function command.run(args)
  if args.emitters then return list_emitters() end
  if not args.description then return list_descriptions() end
  local derivation, algorithms, best, message, status
  derivation, message, status = options.derive(args)
  if derivation then algorithms, message, status = options.candidates(derivation, args) end
  if algorithms then best, message, status = derivation:best { by = args.best_by, among = algorithms } end
  if not best then return nil, message, status end

  local marked = args.best_by and "the best by " .. args.best_by or args.algorithm and "the best of these"
  local legend = ("%d algorithm%s; * marks %s."):format(#algorithms, #algorithms == 1 and "" or "s",
    marked or "the default")
  if best.description.stop then legend = legend .. " Costs are per step." end
  return output.show(("%s\n%s\n%s"):format(cost_table(algorithms, best), legend, output.notes(derivation)))
end

return command
