-- Terms, equations, facts and rules, from text.
local grammar = require "kindling.reader.grammar"
local limits = require "kindling.reader.limits"
local properties = require "kindling.reader.properties"
local resolve = require "kindling.reader.resolve"
local source = require "kindling.reader.source"
local varying = require "kindling.reader.varying"

local fail = source.fail

---@class kindling.Equation
---@field left kindling.Formula
---@field right kindling.Formula
---@field text string
---@field at integer

---@class kindling.Fact
---@field property string
---@field formula kindling.Formula
---@field at integer

---@class kindling.Rule
---@field premises kindling.Fact[]
---@field conclusion kindling.Fact
---@field text string
---@field at integer

local formula = {}

local function one_line(text)
  return (text:gsub("%s+", " "):gsub("^ ", ""):gsub(" $", ""))
end

---A scope without operands.
---@param vocabulary kindling.Vocabulary
---@return kindling.Scope
function formula.scope(vocabulary)
  return { operands = {}, by_name = {}, vocabulary = vocabulary, nodes = 0 }
end

-- The `read_` functions take a node, and stop with `source.fail`.

---@param node kindling.Node
---@param scope kindling.Scope
---@return kindling.Formula
function formula.read_term(node, scope)
  return resolve.formula(grammar.parse("term", node), node, scope)
end

---@param node kindling.Node
---@param scope kindling.Scope
---@param place? "setup"
---@return kindling.Equation
function formula.read_equation(node, scope, place)
  local left, right = grammar.parse("equation", node)
  return {
    left = resolve.formula(left, node, scope, place),
    right = resolve.formula(right, node, scope, place),
    text = one_line(node.text),
    at = node.at,
  }
end

local function resolve_fact(syntax, node, scope, place)
  local at, vocabulary = node.at + syntax.at - 1, scope.vocabulary
  if place == "rule" and not vocabulary:find(syntax.property) then vocabulary:add(syntax.property) end
  local property = vocabulary:get(syntax.property, at)
  return { property = property, formula = resolve.formula(syntax.formula, node, scope, place), at = at }
end

---One fact, or several joined by `and`.
---@param node kindling.Node
---@param scope kindling.Scope
---@return kindling.Fact[]
function formula.read_facts(node, scope)
  local facts = grammar.parse("facts", node)
  for i, syntax in ipairs(facts) do facts[i] = resolve_fact(syntax, node, scope) end
  return facts
end

local function structural(fact)
  if properties.roles[fact.property] or properties.kinds[fact.property] then
    fail(fact.at, "`%s` only declares an operand, under `operands`", fact.property)
  end
  return fact
end

---Adds the properties that the rule introduces to the scope.
---@param node kindling.Node
---@param scope kindling.Scope
---@return kindling.Rule
function formula.read_rule(node, scope)
  local premises, conclusion = grammar.parse("rule", node)
  if #premises > limits.premises then fail(node.at, "more than the limit of %d premises", limits.premises) end
  local bound = {}
  for i, syntax in ipairs(premises) do
    premises[i] = structural(resolve_fact(syntax, node, scope, "rule"))
    for _, variable in ipairs(resolve.find(premises[i].formula, "variable")) do bound[variable.name] = true end
  end
  conclusion = structural(resolve_fact(conclusion, node, scope, "rule"))
  -- The knowledge base, which has no operands, may state what holds of every term.
  for _, variable in ipairs(#scope.operands > 0 and resolve.find(conclusion.formula, "variable") or {}) do
    if not bound[variable.name] then fail(variable.at, "`%s` is no operand, and no premise has it", variable.name) end
  end
  return { premises = premises, conclusion = conclusion, text = one_line(node.text), at = node.at }
end

-- The `parse_` functions take text, and return `nil, message, 2` if it is malformed.

local function parse(label, read, text, description, rules)
  if type(text) ~= "string" then error(("a %s must be a string, got %s"):format(label, type(text)), 3) end
  local scope = formula.scope(properties.vocabulary())
  if description then
    scope.operands = description.operands
    for _, operand in ipairs(description.operands) do scope.by_name[operand.name] = operand end
    scope.vocabulary:add_rules(description.rules)
  end
  scope.vocabulary:add_rules(rules or {})
  local from = description and description.source or source.apart(label)
  return from:attempt(read, from:add_loose(label, text), scope)
end

---@param text string
---@param description kindling.Description
---@return kindling.Formula?, string?, integer?
function formula.parse_term(text, description)
  return parse("term", formula.read_term, text, description)
end

local function read_fact(node, scope)
  return structural(resolve_fact(grammar.parse("fact", node), node, scope))
end

---@param text string
---@param description kindling.Description
---@param rules? kindling.Rule[] besides the description's, whose new properties the fact may use
---@return kindling.Fact?, string?, integer?
function formula.parse_fact(text, description, rules)
  return parse("fact", read_fact, text, description, rules)
end

local function read_added_fact(node, scope)
  local fact = read_fact(node, scope)
  varying.check_fact(fact, scope)
  return fact
end

---As `parse_fact`, for a fact that is added to the precondition.
---@param text string
---@param description kindling.Description
---@param rules? kindling.Rule[]
---@return kindling.Fact?, string?, integer?
function formula.parse_added_fact(text, description, rules)
  return parse("fact", read_added_fact, text, description, rules)
end

local function read_added_rule(node, scope)
  local rule = formula.read_rule(node, scope)
  varying.check_fact(rule.conclusion, scope)
  return rule
end

---@param text string
---@param description? kindling.Description
---@param rules? kindling.Rule[] besides the description's, whose spelling of new properties this one follows
---@return kindling.Rule?, string?, integer?
function formula.parse_rule(text, description, rules)
  return parse("rule", read_added_rule, text, description, rules)
end

return formula
