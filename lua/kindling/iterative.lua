-- The pipeline of an iterative method: properties, PMEs, invariants, algorithms, refined forms.
local classes = require "kindling.algorithm"
local core = require "kindling.core"
local object = require "kindling.object"
local ranking = require "kindling.ranking"

local iterative = {}

local SHORTEST_LENGTH, LONGEST_LENGTH = 3, 6
local MOST_INVARIANTS = 5000
-- Each goes further beyond the thesis, and is tried only if those before it find nothing.
local REACHES = { "cheap", "entries", "inverses", "entries and inverses" }

local lazily = object.loaders

local PME_LOADERS = lazily(function(_, state) return assert(core.pme_fields(state.handle)) end,
  "assignments", "edges", "assumptions")

local INVARIANT_LOADERS = lazily(function(self)
  local statements = {}
  for i, node in ipairs(self.nodes) do statements[i] = self.pme.assignments[node] end
  return { statements = statements }
end, "statements")

local ALGORITHM_LOADERS = lazily(function(_, state) return assert(core.algorithm_fields(state.handle)) end,
  "preprocessing", "guard", "update", "before", "after", "assumptions", "assumed", "rewrites", "repartitioning")

function ALGORITHM_LOADERS.program(_, state) return { program = assert(core.algorithm_program(state.handle)) } end

function ALGORITHM_LOADERS.fused_program(_, state)
  return { fused_program = assert(core.algorithm_fused_program(state.handle)) }
end

local function verify(state) return core.algorithm_verify(state.handle) end

local new_algorithm

local function variant_by(make)
  return function(state, ...)
    local form, message, status, at = make(state.handle, ...)
    return form and new_algorithm(state.derivation, state.invariant, state.id, form), message, status, at
  end
end

local with_value, restarted = variant_by(core.algorithm_with_value), variant_by(core.algorithm_restarted)

-- Head recursion does the same steps as the loop, and so has its program.
local function recursive(state)
  local algorithm = new_algorithm(state.derivation, state.invariant, state.id, state.form)
  algorithm.is_recursive = true
  return algorithm
end

function new_algorithm(derivation, invariant, id, form)
  local description = derivation.description
  local fields = { id = id, description = description, derivation = derivation, invariant = invariant }
  fields.cost = form.cost
  return object.new(classes.Algorithm, fields, {
    loaders = ALGORITHM_LOADERS, handle = form.handle, key = ranking.default_key(form.cost, form.ties),
    derivation = derivation, invariant = invariant, id = id,
    form = form, recursive = recursive, verify = verify, with_value = with_value,
    restarted = description.solves and restarted,
  })
end

-- The PMEs that pass the exact check; and the first failure, in the form that the core returns it.
local function sound_pmes(engine, reach)
  local found = table.pack(engine:pmes(reach))
  if not found[1] then return {}, found end
  local sound, failure = {}, nil
  for _, handle in ipairs(found[1]) do
    local result = table.pack(core.pme_verify(handle))
    if result[5] then return {}, result end
    sound[#sound + 1] = result[1] and handle
    if not result[1] and not failure then failure, result.unsatisfiable = result, true end
  end
  return sound, failure
end

-- Raises the maximum length of properties until a PME appears.
local function find_pmes(engine, derivation, options)
  local reported
  for length = options.max_length or SHORTEST_LENGTH, options.max_length or LONGEST_LENGTH do
    local inferred = table.pack(engine:infer(length))
    if not inferred[1] then return table.unpack(inferred) end
    derivation.assumptions = inferred[1].assumptions
    if options.stop_after == "properties" then return {} end
    for _, reach in ipairs(REACHES) do
      local sound, failure = sound_pmes(engine, reach)
      if #sound > 0 then
        if failure then table.insert(derivation.notes, "a PME was dropped, since " .. failure[2]) end
        return sound
      end
      if failure[5] then return table.unpack(failure, 1, 5) end
      if not reported or (failure.unsatisfiable and not reported.unsatisfiable) then reported = failure end
    end
  end
  if reported.unsatisfiable then
    reported[2] = ("cannot satisfy %s: its equations give formulas, but %s"):format(derivation.description.name,
      reported[2])
  end
  return table.unpack(reported, 1, 4)
end

local function add_assumptions(derivation, pme)
  local known = {}
  for _, assumption in ipairs(derivation.assumptions) do known[assumption] = true end
  for _, assumption in ipairs(pme.assumptions) do
    if not known[assumption] then table.insert(derivation.assumptions, assumption) end
  end
end

-- Returns how many there were before any was filtered out.
local function add_invariants(pme, limit, keep)
  local found, message, status, at = core.pme_invariants(object.state(pme).handle, limit)
  if not found then return nil, message:gsub("the limit$", "%0 of " .. MOST_INVARIANTS), status, at end
  for number, entry in ipairs(found) do
    local fields = { id = pme.id .. "." .. number, pme = pme, nodes = entry.nodes, equivalent_to = {}, algorithms = {} }
    for i, other in ipairs(entry.equivalent) do fields.equivalent_to[i] = pme.id .. "." .. other end
    local invariant = object.new(classes.Invariant, fields, { loaders = INVARIANT_LOADERS, handle = entry.handle })
    if not keep or keep(invariant) then table.insert(pme.invariants, invariant) end
  end
  return #found
end

-- Modified Gram-Schmidt counts as a gain, to set against its reductions.
local function as_good(a, b)
  return a.ties.sweeps >= b.ties.sweeps and a.ties.widening <= b.ties.widening and ranking.as_good(a.cost, b.cost)
end

-- The unrefined form, then the forms that no other beats on every cost, in the default order.
local function undominated(forms)
  local refined = table.move(forms, 2, #forms, 1, {})
  for number, form in ipairs(refined) do
    form.key = ranking.default_key(form.cost, form.ties)
    table.insert(form.key, number)
  end
  table.sort(refined, function(a, b) return ranking.before(a.key, b.key) end)
  local kept = { forms[1] }
  for i, form in ipairs(refined) do
    local beaten = as_good(forms[1], form)
    for j, other in ipairs(refined) do
      beaten = beaten or (as_good(other, form) and (j < i or not as_good(form, other)))
    end
    if not beaten then kept[#kept + 1] = form end
  end
  return kept
end

-- What cannot be lowered or fails the check is left out with a note. Only a spent budget is a failure.
local function add_algorithms(derivation, invariant, refined, first_with)
  local forms, message, _, at, exhausted = core.invariant_algorithms(object.state(invariant).handle, refined)
  if exhausted then return nil, message, 1, at end
  if not forms then
    table.insert(derivation.notes, ("invariant %s has no algorithm: %s"):format(invariant.id, message))
    return true
  end
  for number, form in ipairs(undominated(forms)) do
    local algorithm = new_algorithm(derivation, invariant, invariant.id .. "." .. number, form)
    local verified
    verified, message, _, at, exhausted = verify(object.state(algorithm))
    if exhausted then return nil, message, 1, at end
    if verified then
      object.state(algorithm).verified = true
      first_with[form.recurrences] = first_with[form.recurrences] or algorithm.id
      algorithm.same_as = first_with[form.recurrences]
      table.insert(invariant.algorithms, algorithm)
      table.insert(derivation.algorithms, algorithm)
    else
      table.insert(derivation.notes, ("algorithm %s was dropped, since %s"):format(algorithm.id, message))
    end
  end
  return true
end

local function add_all_algorithms(derivation, invariants, refined)
  local first_with = {}
  for _, invariant in ipairs(invariants) do
    local added, message, status, at = add_algorithms(derivation, invariant, refined, first_with)
    if not added then return nil, message, status, at end
  end
  if #invariants > 0 and #derivation.algorithms == 0 then return nil, derivation.notes[#derivation.notes], 1 end
  return true
end

---Fills in the derivation. Fails as a function of the core does.
---@param engine userdata
---@param derivation kindling.Derivation
---@param options kindling.DeriveOptions
---@return true?, string?, integer?, integer?
function iterative.derive(engine, derivation, options)
  if options.parts then return nil, "finer partitionings are for direct methods only", 2 end
  local handles, message, status, at = find_pmes(engine, derivation, options)
  if not handles then return nil, message, status, at end

  local invariants, room = {}, MOST_INVARIANTS
  for number, handle in ipairs(handles) do
    local pme = object.new(classes.Pme, { id = tostring(number), invariants = {} },
      { loaders = PME_LOADERS, handle = handle })
    if not options.pmes or options.pmes(pme) then
      table.insert(derivation.pmes, pme)
      add_assumptions(derivation, pme)
      local count = 0
      if options.stop_after ~= "pmes" then
        count, message, status, at = add_invariants(pme, room, options.invariants)
      end
      if not count then return nil, message, status, at end
      room = room - count
      table.move(pme.invariants, 1, #pme.invariants, #invariants + 1, invariants)
    end
  end

  if options.stop_after == "invariants" then return true end
  return add_all_algorithms(derivation, invariants, options.stop_after ~= "algorithms")
end

return iterative
