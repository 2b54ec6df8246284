-- Mutations of formulas and descriptions by whole tokens, which mostly leave them well formed.
local core = require "kindling.core"

local tokens = {}

local NAME = "%f[%w]%a%w*"
local SUFFIXES = { "'", "_", "^-1", "^2", "^-T", " e_0", " e_r" }
local CONSTANTS = { "I", "J", "I_", "J_", "(I_ - J_)", "e", "e'", "e_0", "e_r", "2", "1/2", "0", "-1", "999999937" }
local ROLES = { "Input", "Output", "FirstColumnInput" }
local KINDS = { "Matrix", "Matrix", "Vector", "Scalar" }
local PROPERTIES = core.property_names()

function tokens.pick(list) return list[math.random(math.max(#list, 1))] end
local pick = tokens.pick

local function matches(text, pattern)
  local found = {}
  for match in text:gmatch(pattern) do found[#found + 1] = match end
  return found
end

-- Replaces one match of the pattern, chosen at random.
local function change(text, pattern, replace)
  local left = math.random(math.max(#matches(text, pattern), 1))
  return (text:gsub(pattern, function(match)
    left = left - 1
    return left == 0 and replace(match)
  end))
end

local function factor(names)
  local name = pick(names) or "A"
  return pick { name, name, name .. "'", name .. "_", "inv(" .. name .. ")", pick(CONSTANTS) }
end

local function product(names)
  local factors = {}
  for i = 1, math.random(3) do factors[i] = factor(names) end
  return table.concat(factors, " ")
end

local FACTOR_CHANGES = {
  function(_, names) return pick(names) end,
  function(_, names) return factor(names) end,
  function() return "" end,
  function(old) return old .. pick(SUFFIXES) end,
  function(old) return old:match "^%w+" end,
  function(old) return "inv(" .. old .. ")" end,
  function(old, names) return old .. " " .. factor(names) end,
  function(old, names) return factor(names) .. " " .. old end,
  function(old, names) return old .. pick { " + ", " - " } .. product(names) end,
  function(old, names) return "(" .. old .. pick { " + ", " - " } .. factor(names) .. ")" end,
}

-- Changes one factor or sign of a formula over these operands.
function tokens.formula(text, names)
  if math.random(10) == 1 then return change(text, "[+-]", function(sign) return sign == "+" and "-" or "+" end) end
  return change(text, NAME .. "[%w_']*", function(old) return pick(FACTOR_CHANGES)(old, names) end)
end

function tokens.fact(names) return ("%s[%s]"):format(pick(PROPERTIES), product(names)) end

local function add_entry(text, key, entry)
  local added, count = text:gsub("\n" .. key .. ":\n", function(head) return ("%s  - %s\n"):format(head, entry) end, 1)
  return count > 0 and added or ("%s%s:\n  - %s\n"):format(text, key, entry)
end

local DECLARATION, ENTRY = "\n  %a%w*: %b[]", "\n  %- [^\n]*"

local function change_formula(text, names)
  return change(text, ENTRY, function(line) return tokens.formula(line, names) end)
end

local function change_declaration(pattern, replace)
  return function(text) return change(text, DECLARATION, function(line) return change(line, pattern, replace) end) end
end

local add_property = change_declaration("%]", function() return ", " .. pick(PROPERTIES) .. "]" end)

local DESCRIPTION_CHANGES = {
  change_formula, change_formula, change_formula, add_property, add_property,
  change_declaration(", %a+%]", function() return "]" end),
  change_declaration(", %a+%]", function() return ", " .. pick(PROPERTIES) .. "]" end),
  change_declaration("%[%a+, %a+", function() return ("[%s, %s"):format(pick(ROLES), pick(KINDS)) end),
  function(text) -- a new operand, as a factor
    local name = pick { "G", "W", "Z", "gamma" }
    local declared = ("\n  %s: [%s, %s, %s]"):format(name, pick { "Input", pick(ROLES) }, pick(KINDS), pick(PROPERTIES))
    text = change(text, DECLARATION, function(line) return line .. declared end)
    return change(text, ENTRY, function(line)
      return change(line, NAME .. "[%w_']*", function(old) return pick { old .. " " .. name, name .. " " .. old } end)
    end)
  end,
  function(text) return change(text, "\n[ %a][^\n]*", function() return "" end) end,
  function(text) return change(text, "\n%a+:\n[^\n]*", function() return "" end) end,
  function(text) -- an equation, reversed or transposed
    return change(text, ENTRY, function(line)
      return (line:gsub("%- (.*) = (.*)", pick { "- %2 = %1", "- (%1)' = (%2)'", "- %1 - (%2) = 0" }))
    end)
  end,
  function(text, names) return change(text, "\nuntil: [^\n]*", function()
    return "\nuntil: " .. pick { "norm(@ e_r) < eps", "columns(@) = m", "norm(@ e_r - @ e_{r-1}) < eps" }
      :gsub("@", pick(names) or "X")
  end) end,
  function(text, names) return add_entry(text, "pre", tokens.fact(names)) end,
  function(text, names) return add_entry(text, pick { "post", "setup" }, product(names) .. " = " .. product(names)) end,
  function(text) return add_entry(text, "rules", tokens.fact { "s", "t" } .. " -> " .. tokens.fact { "s", "t" }) end,
}

-- Changes one property, operand, factor or entry of a description's YAML.
function tokens.description(text)
  return pick(DESCRIPTION_CHANGES)(text, matches(text, "\n  (%a%w*): %["))
end

return tokens
