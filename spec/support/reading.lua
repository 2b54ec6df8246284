-- Descriptions to vary, and what was read of them as text that can be compared.
local shell = require "spec.support.shell"

local reading = {}

-- A bundled file, such as "iterative/cg", with each pair of arguments replacing some text of it.
function reading.yaml(name, ...)
  local text, edits = shell.read(("specs/%s.yaml"):format(name)), { ... }
  for i = 1, #edits, 2 do
    local first, last = assert(text:find(edits[i], 1, true))
    text = text:sub(1, first - 1) .. edits[i + 1] .. text:sub(last + 1)
  end
  return text
end

-- A formula in prefix form: `(product A (transpose B))`. Constants start with `#`, variables with `?`.
function reading.prefix(node)
  if node.tag == "number" then
    return node.denominator == 1 and tostring(node.numerator) or node.numerator .. "/" .. node.denominator
  end
  if node.name then return ({ operand = "", constant = "#", variable = "?" })[node.tag] .. node.name end
  local parts = { node.tag }
  for i, child in ipairs(node) do parts[i + 1] = reading.prefix(child) end
  return "(" .. table.concat(parts, " ") .. ")"
end

local INCIDENTAL = { at = true, text = true, file = true, source = true }

-- A copy without places and spellings.
function reading.meaning(value)
  if type(value) ~= "table" then return value end
  if value.tag then return reading.prefix(value) end
  local copy = {}
  for key, field in pairs(value) do
    if not INCIDENTAL[key] then copy[key] = reading.meaning(field) end
  end
  return copy
end

return reading
