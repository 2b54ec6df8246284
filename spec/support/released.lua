-- What the release promised about IDs and signatures: how it is written down, and how a checkout is held to it.
local kindling = require "kindling"

local released = {}

local ITERATIVE_COSTS = {
  "products", "solves", "dots", "predicted", "reductions", "overlapped", "updates", "vectors", "grows",
}

-- The 32 bits of FNV-1a over the text of some statements.
local function digest(texts)
  local hash = 0x811c9dc5
  for character in table.concat(texts, "\n"):gmatch "." do
    hash = ((hash ~ character:byte()) * 0x01000193) & 0xffffffff
  end
  return ("%08x"):format(hash)
end

local function texts_of(statements)
  local texts = {}
  for i, statement in ipairs(statements) do texts[i] = statement.text end
  return texts
end

-- The order of an update matters, and that of an invariant does not.
local function update_digest(algorithm) return digest(texts_of(algorithm.update)) end

local function invariant_digest(invariant)
  local texts = texts_of(invariant.statements)
  table.sort(texts)
  return digest(texts)
end

local function pick(derivation, choice)
  local algorithm, message = derivation:best { by = choice ~= "default" and choice or nil }
  return algorithm and algorithm.id or message
end

-- The lines of ids.txt for a derivation: `pick CHOICE ID`, and `INVARIANT DIGEST DIGESTS_OF_ITS_FORMS...`.
function released.ids(derivation)
  local lines = { "pick default " .. pick(derivation, "default") }
  for _, cost in ipairs(derivation.description.stop and ITERATIVE_COSTS or { "flops" }) do
    lines[#lines + 1] = ("pick %s %s"):format(cost, pick(derivation, cost))
  end
  for _, pme in ipairs(derivation.pmes) do
    for _, invariant in ipairs(pme.invariants) do
      local words = { invariant.id, invariant_digest(invariant) }
      for form, algorithm in ipairs(invariant.algorithms) do
        assert(algorithm.id == invariant.id .. "." .. form, "the record cannot hold a gap among the forms")
        words[#words + 1] = update_digest(algorithm)
      end
      lines[#lines + 1] = table.concat(words, " ")
    end
  end
  return lines
end

local function excepted(exceptions, name, choice)
  for _, exception in ipairs(exceptions) do
    if exception.description == name and exception.choice == choice then return exception.now end
  end
end

-- A message for each recorded line that no longer holds. IDs that were not recorded are free.
function released.changed_ids(name, derivation, lines, exceptions)
  local today, changes = {}, {}
  for _, pme in ipairs(derivation.pmes) do
    for _, invariant in ipairs(pme.invariants) do today[invariant.id] = invariant_digest(invariant) end
  end
  for _, algorithm in ipairs(derivation.algorithms) do today[algorithm.id] = update_digest(algorithm) end

  local function report(format, ...) changes[#changes + 1] = name .. " " .. format:format(...) end
  local function compare(id, recorded, part)
    if not today[id] then
      report("%s is gone", id)
    elseif today[id] ~= recorded then
      report("%s has another %s", id, part)
    end
  end
  for _, line in ipairs(lines) do
    local choice, id = line:match "^pick (%S+) (%S+)$"
    if choice then
      local wanted, got = excepted(exceptions, name, choice) or id, pick(derivation, choice)
      if got ~= wanted then report("picks %s instead of %s for `%s`", got, wanted, choice) end
    else
      local invariant, statements, forms = line:match "^(%S+) (%x+)(.*)$"
      compare(invariant, statements, "invariant")
      local form = 0
      for update in forms:gmatch "%x+" do
        form = form + 1
        compare(invariant .. "." .. form, update, "update")
      end
    end
  end
  return changes
end

-- The sections of a record, as lists of lines by name, and their names in order. A section opens with `[NAME]`.
function released.read(path)
  local sections, names = {}, {}
  for line in io.lines(path) do
    local name = line:match "^%[(.+)%]$"
    if name then
      names[#names + 1], sections[name] = name, {}
    elseif line:find "^[^#]" then
      table.insert(sections[names[#names]], line)
    end
  end
  return sections, names
end

local derivations = {}

-- The derivation of a bundled description or of a file, made once.
function released.derivation(name)
  derivations[name] = derivations[name] or assert(assert(kindling.load(name)):derive())
  return derivations[name]
end

-- C that compiles only if the header has each recorded prototype: the first line of a pair needs the function to be
-- declared, and the second conflicts with any other type.
function released.c_probe(name, prototypes)
  local lines = { ('#include "derived_%s.h"'):format(name) }
  for _, prototype in ipairs(prototypes) do
    lines[#lines + 1] = ('_Static_assert(sizeof &%s, "is declared");'):format(prototype:match "([%w_]+)%(")
    lines[#lines + 1] = prototype
  end
  return table.concat(lines, "\n") .. "\n"
end

local FORTRAN_PROBE = [[
subroutine probe_@number(@all)
  use, intrinsic :: iso_fortran_env, only: real64
  use derived_@name_mod, only: derived_@name
  use released_actions
  implicit none
  @declarations
  call derived_@name(@all)
  call derived_@name(@keywords)
  call derived_@name(@required)
end subroutine
]]

-- The interfaces of a matrix that is a procedure, which every probe uses.
released.FORTRAN_ACTIONS = [[
module released_actions
  use, intrinsic :: iso_fortran_env, only: real64
  abstract interface
    subroutine one_way(v, w)
      import :: real64
      real(real64), intent(in) :: v(:)
      real(real64), intent(out) :: w(:)
    end subroutine
    subroutine two_way(v, w, transposed)
      import :: real64
      real(real64), intent(in) :: v(:)
      real(real64), intent(out) :: w(:)
      logical, intent(in) :: transposed
    end subroutine
  end interface
end module
]]

-- The declaration of a caller's variable for a recorded argument. What was only read is given as read-only.
local function fortran_declaration(variable, kind, shape, marks)
  if kind:find "_way$" then return ("procedure(%s) :: %s"):format(kind, variable) end
  return ("%s, intent(%s)%s :: %s%s"):format(kind == "real" and "real(real64)" or kind,
    marks:find "!" and "inout" or "in", marks:find "@" and ", allocatable" or "", variable, shape)
end

-- Fortran that compiles only if the module takes each recorded list of arguments: by position, by keyword, and
-- without the optional ones.
function released.fortran_probe(name, signatures)
  local probes = {}
  for number, signature in ipairs(signatures) do
    local all, keywords, required, declarations = {}, {}, {}, {}
    for variable, kind, shape, marks in signature:gmatch "([%w_]+)=([%a_]+)([():,%d]*)([!@?]*)" do
      all[#all + 1], keywords[#keywords + 1] = variable, variable .. "=" .. variable
      required[#required + 1] = not marks:find "%?" and variable or nil
      declarations[#declarations + 1] = fortran_declaration(variable, kind, shape, marks)
    end
    probes[number] = FORTRAN_PROBE:gsub("@(%a+)", {
      name = name, number = name .. "_" .. number, declarations = table.concat(declarations, "\n  "),
      all = table.concat(all, ", "), keywords = table.concat(keywords, ", "), required = table.concat(required, ", "),
    })
  end
  return table.concat(probes)
end

return released
