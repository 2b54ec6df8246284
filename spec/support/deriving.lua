-- Derivations for tests, and their parts as text.
local kindling = require "kindling"

local deriving = {}

local bundled = {}

-- Derives a bundled description once, or YAML text each time.
function deriving.of(source, options)
  if source:find "\n" then return assert(assert(kindling.parse(source)):derive(options)) end
  if options then return assert(assert(kindling.load(source)):derive(options)) end
  bundled[source] = bundled[source] or assert(assert(kindling.load(source)):derive())
  return bundled[source]
end

-- The message and status of a derivation that must fail.
function deriving.failure(yaml, options)
  local derivation, message, status = assert(kindling.parse(yaml, "test.yaml")):derive(options)
  assert(derivation == nil, "the derivation succeeded")
  return message, status
end

function deriving.texts(list, first)
  local texts = {}
  for i = first or 1, #list do texts[#texts + 1] = tostring(list[i]) end
  return texts
end

function deriving.sorted(list, first)
  local texts = deriving.texts(list, first)
  table.sort(texts)
  return texts
end

-- The first PME that has all these assignments.
function deriving.pme_with(derivation, ...)
  for _, pme in ipairs(derivation.pmes) do
    local text, has_all = tostring(pme) .. "\n", true
    for _, assignment in ipairs { ... } do has_all = has_all and text:find(assignment .. "\n", 1, true) end
    if has_all then return pme end
  end
  error("no PME has " .. table.concat({ ... }, " and "))
end

return deriving
