-- The pipeline of an iterative method: properties, PMEs, invariants, algorithms, refined forms.
local classes = require "kindling.algorithm"
local core = require "kindling.core"
local object = require "kindling.object"
local raised = require("kindling.failure").raised

local iterative = {}

-- The thesis needs products of three factors, as in P' A P. Each preconditioner or further operator adds one or two.
local SHORTEST_LENGTH, LONGEST_LENGTH = 3, 6
-- Each is compared with every other, and gets forms that are all verified.
local MOST_INVARIANTS = 5000
-- Each goes further beyond the thesis, and is tried only if those before it find nothing.
local REACHES = { "cheap", "entries", "inverses", "entries and inverses" }

local PME_LOADERS = object.loaders(function(_, state) return raised(core.pme_fields(state.handle)) end,
  "assignments", "edges", "assumptions")

local INVARIANT_LOADERS = object.loaders(function(self)
  local statements = {}
  for i, node in ipairs(self.nodes) do statements[i] = self.pme.assignments[node] end
  return { statements = statements }
end, "statements")

local ALGORITHM_LOADERS = object.loaders(function(_, state) return raised(core.algorithm_fields(state.handle)) end,
  "preprocessing", "guard", "update", "before", "after", "assumptions", "assumed", "rewrites", "repartitioning")

function ALGORITHM_LOADERS.program(_, state) return { program = raised(core.algorithm_program(state.handle)) } end

function ALGORITHM_LOADERS.program_in_parts(_, state)
  return { program_in_parts = raised(core.algorithm_program(state.handle, true)) }
end

function ALGORITHM_LOADERS.fused_program(_, state)
  return { fused_program = raised(core.algorithm_fused_program(state.handle)) }
end

local function verify(state) return core.algorithm_verify(state.handle, true) end

local new_algorithm

local function variant_by(make)
  return function(state, ...)
    local form, failed = make(state.handle, ...)
    return form and new_algorithm(state.derivation, state.invariant, state.id, form), failed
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
    loaders = ALGORITHM_LOADERS, handle = form.handle, key = form.key,
    derivation = derivation, invariant = invariant, id = id,
    form = form, recursive = recursive, verify = verify, with_value = with_value,
    restarted = description.solves and restarted,
  })
end

-- The PMEs that pass the exact check, and the first failure.
local function sound_pmes(engine, reach)
  local found, first_failure = engine:pmes(reach)
  local sound = {}
  for _, handle in ipairs(found or {}) do
    local verified, failed = core.pme_verify(handle)
    if verified then
      sound[#sound + 1] = handle
    elseif failed.exhausted then
      return {}, failed
    elseif not first_failure then
      first_failure, failed.unsatisfiable = failed, true
    end
  end
  return sound, first_failure
end

-- Raises the maximum length of properties until a PME appears.
local function find_pmes(engine, derivation, options)
  local reported
  for length = options.max_length or SHORTEST_LENGTH, options.max_length or LONGEST_LENGTH do
    local inferred, not_inferred = engine:infer(length)
    if not inferred then return nil, not_inferred end
    derivation.assumptions = inferred.assumptions
    if options.stop_after == "properties" then return {} end
    for _, reach in ipairs(REACHES) do
      local sound, failed = sound_pmes(engine, reach)
      if #sound > 0 then
        if failed then table.insert(derivation.notes, "a PME was dropped, since " .. failed.message) end
        return sound
      end
      if failed.exhausted then return nil, failed end
      if not reported or (failed.unsatisfiable and not reported.unsatisfiable) then reported = failed end
    end
  end
  if reported.unsatisfiable then
    reported.message = ("cannot satisfy %s: its equations give formulas, but %s"):format(derivation.description.name,
      reported.message)
  end
  return nil, reported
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
  local found, failed = core.pme_invariants(object.state(pme).handle, limit)
  if not found then
    failed.message = failed.message:gsub("the limit$", "%0 of " .. MOST_INVARIANTS)
    return nil, failed
  end
  for number, entry in ipairs(found) do
    local fields = { id = pme.id .. "." .. number, pme = pme, nodes = entry.nodes, equivalent_to = {}, algorithms = {} }
    for i, other in ipairs(entry.equivalent) do fields.equivalent_to[i] = pme.id .. "." .. other end
    local invariant = object.new(classes.Invariant, fields, { loaders = INVARIANT_LOADERS, handle = entry.handle })
    if not keep or keep(invariant) then table.insert(pme.invariants, invariant) end
  end
  return #found
end

-- What cannot be lowered or fails the check is left out with a note. Only a spent budget is a failure.
local function add_algorithms(derivation, invariant, refined, first_with)
  local forms, no_forms = core.invariant_algorithms(object.state(invariant).handle, refined)
  if not forms then
    if no_forms.exhausted then return nil, no_forms end
    table.insert(derivation.notes, ("invariant %s has no algorithm: %s"):format(invariant.id, no_forms.message))
  end
  for number, form in ipairs(forms or {}) do
    local algorithm = new_algorithm(derivation, invariant, invariant.id .. "." .. number, form)
    local verified, failed = verify(object.state(algorithm))
    if verified then
      object.state(algorithm).verified = true
      first_with[form.recurrences] = first_with[form.recurrences] or algorithm.id
      algorithm.same_as = first_with[form.recurrences]
      table.insert(invariant.algorithms, algorithm)
      table.insert(derivation.algorithms, algorithm)
    elseif failed.exhausted then
      return nil, failed
    else
      table.insert(derivation.notes, ("algorithm %s was dropped, since %s"):format(algorithm.id, failed.message))
    end
  end
  return true
end

local function add_all_algorithms(derivation, invariants, refined)
  local first_with = {}
  for _, invariant in ipairs(invariants) do
    local added, failed = add_algorithms(derivation, invariant, refined, first_with)
    if not added then return nil, failed end
  end
  if #invariants > 0 and #derivation.algorithms == 0 then
    return nil, { message = derivation.notes[#derivation.notes], status = 1 }
  end
  return true
end

---Fills in the derivation.
---@param engine userdata
---@param derivation kindling.Derivation
---@param options kindling.DeriveOptions
---@return true?, kindling.Failure?
function iterative.derive(engine, derivation, options)
  if options.parts then return nil, { message = "finer partitionings are for direct methods only", status = 2 } end
  local handles, failed = find_pmes(engine, derivation, options)
  if not handles then return nil, failed end

  local invariants, room = {}, MOST_INVARIANTS
  for number, handle in ipairs(handles) do
    local pme = object.new(classes.Pme, { id = tostring(number), invariants = {} },
      { loaders = PME_LOADERS, handle = handle })
    if not options.pmes or options.pmes(pme) then
      table.insert(derivation.pmes, pme)
      add_assumptions(derivation, pme)
      local count = 0
      if options.stop_after ~= "pmes" then count, failed = add_invariants(pme, room, options.invariants) end
      if not count then return nil, failed end
      room = room - count
      table.move(pme.invariants, 1, #pme.invariants, #invariants + 1, invariants)
    end
  end

  if options.stop_after == "invariants" then return true end
  return add_all_algorithms(derivation, invariants, options.stop_after ~= "algorithms")
end

return iterative
