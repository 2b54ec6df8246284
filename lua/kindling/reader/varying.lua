-- Where an operator that is Varying may stand: in `post`, right before the columns that it is applied to. It is no
-- matrix, so `inv(M) R_` has a meaning, and `R' inv(M)`, `M'` and `A + M` have none.
local fail = require("kindling.reader.source").fail

local varying = {}

---Whether the property is the built-in `Varying`, and not one of that name that a rule has introduced.
---@param property string
---@param scope kindling.Scope
---@return boolean
function varying.is_meant(property, scope) return property == "Varying" and not scope.vocabulary:find(property) end

---The node of `M`, if the formula is `M` or `inv(M)` and that is Varying.
---@param node kindling.Formula
---@param scope kindling.Scope
---@return kindling.Formula?
function varying.operator_in(node, scope)
  if node.tag == "inverse" then node = node[1] end
  return node.tag == "operand" and scope.by_name[node.name].varying and node or nil
end

local function refuse(operator, cause, ...)
  fail(operator.at, "`%s` is Varying, so " .. cause, operator.name, ...)
end

local function refuse_mention(node, scope, cause)
  local operator = varying.operator_in(node, scope)
  if operator then refuse(operator, cause) end
  for _, child in ipairs(node) do refuse_mention(child, scope, cause) end
end

local NO_FACTS = "it is no one matrix, and no fact holds of a formula with it; state the fact of other vectors, such "
  .. "as the directions"

---Fails if the fact is about a formula with a Varying operator, or would make something Varying.
---@param fact kindling.Fact
---@param scope kindling.Scope
function varying.check_fact(fact, scope)
  local operand = fact.formula.tag == "operand" and scope.by_name[fact.formula.name]
  if varying.is_meant(fact.property, scope) and not (operand and operand.varying) then
    fail(fact.at, "only an operand can be Varying, and its description must declare it so")
  end
  if not operand then refuse_mention(fact.formula, scope, NO_FACTS) end
end

local function has_columns(node, scope)
  if node.tag == "underline" then return has_columns(node[1], scope) end
  return node.tag == "operand" and scope.by_name[node.name].role ~= "input"
end

-- `inverted` notes for each operator whether it is solved with.
local function check_application(factor, argument, scope, inverted)
  local operator, inverts = varying.operator_in(factor, scope), factor.tag == "inverse"
  local written = (inverts and "inv(%s)" or "%s"):format(operator.name)
  if not argument or not has_columns(argument, scope) then
    refuse(operator, "it can only be applied to the columns of an operand that is computed, as in `%s W`; give any "
      .. "other vectors a name, as an Output with an equation", written)
  elseif inverted[operator.name] == not inverts then
    refuse(operator, "no call undoes another, and it cannot stand both with and without `inv`")
  end
  inverted[operator.name] = inverts
end

local function check_applications(node, scope, inverted)
  for i, child in ipairs(node) do
    local operator = varying.operator_in(child, scope)
    if not operator then
      check_applications(child, scope, inverted)
    elseif node.tag == "transpose" then
      refuse(operator, "it has no transpose")
    else
      check_application(child, node.tag == "product" and node[i + 1], scope, inverted)
    end
  end
end

local function check_operand(operand, description)
  if operand.role ~= "input" or operand.kind ~= "matrix" then
    refuse(operand, "it is an operator that the caller gives, and must be [Input, Matrix]")
  elseif not description.stop then
    refuse(operand, "it has no entries, which a direct method needs; an iterative method has `until`")
  elseif description.solves and description.solves.matrix == operand.name then
    refuse({ name = operand.name, at = description.solves.at }, "it defines no system, and cannot be the matrix of "
      .. "`solves`")
  end
end

---Fails at the first use of a Varying operator that has no meaning.
---@param description kindling.Description
---@param scope kindling.Scope
function varying.check(description, scope)
  local inverted = {}
  for _, operand in ipairs(description.operands) do
    if operand.varying then check_operand(operand, description) end
  end
  for _, fact in ipairs(description.pre) do varying.check_fact(fact, scope) end
  for _, rule in ipairs(description.rules) do varying.check_fact(rule.conclusion, scope) end
  for _, equation in ipairs(description.setup) do
    refuse_mention({ equation.left, equation.right }, scope, "it has no value or parts that `setup` could give or "
      .. "read, and only a step calls it; apply it in `post`")
  end
  if description.stop and description.stop.formula then
    refuse_mention({ description.stop.formula }, scope, "the guard may not call it again; name its result in `post`, "
      .. "and watch that")
  end
  for _, equation in ipairs(description.post) do
    check_applications({ equation.left, equation.right }, scope, inverted)
  end
end

return varying
