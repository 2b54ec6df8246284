-- The calls for an iterative method that is no linear solver: what it returns must satisfy its description.
local conditions = require "kindling.suite.conditions"
local expect = require "kindling.suite.expect"
local inputs = require "kindling.suite.inputs"
local resolve = require "kindling.reader.resolve"

local DONE, MAXIT, ENDED = 0, 1, 4

-- The 1 x 1 value of a fact that fixes the length of a first column, such as `Identity[Q' M Q]`.
local function length_in(fact, values)
  for _, operand in ipairs(resolve.find(fact.formula, "operand")) do
    if not values[operand.name] then return nil end
  end
  local value = conditions.value(fact.formula, values)
  if fact.property == "Orthonormal" then value = value:transpose() * value end
  local is_one = fact.property == "Orthonormal" or fact.property == "Identity" or fact.property == "UnitDiagonal"
  return is_one and #value == 1 and value[1] or nil
end

-- Lengths come first, and then the products of one operand with another, which scale an operand that is still free.
local function normalize(description, values)
  local scaled = {}
  for wanted = 2, 1, -1 do
    for _, fact in ipairs(conditions.facts(description)) do
      for _, operand in ipairs(description.operands) do
        local name = operand.name
        local length = operand.role == "first_column" and values[name] and not scaled[name] and length_in(fact, values)
        local doubled = length and length_in(fact, inputs.with(values, { [name] = values[name] * 2 }))
        if length and math.floor(math.log(doubled / length, 2) + 0.5) == wanted then
          values[name] = values[name] * (math.abs(length) ^ (-1 / wanted) * (length < 0 and -1 or 1))
          scaled[name] = true
        end
      end
    end
  end
  return values
end

local function draw(plan, change, ...)
  local values = inputs.draw(plan.description, plan.program.arguments, inputs.sizes(plan.program, ...), 5)
  for _, variable in ipairs(change and plan.program.arguments or {}) do
    if variable.rows then values[variable.operand] = values[variable.operand]:map(change[variable.kind]) end
  end
  return normalize(plan.description, values)
end

local function arguments_of(plan, values, bound, maxit, form)
  local arguments, frame = {}, plan.program.frame
  for i, variable in ipairs(plan.program.arguments) do
    arguments[i] = inputs.argument(variable, values[variable.operand], form or plan.plain_form)
  end
  arguments[#arguments + 1] = inputs.argument(frame.bound, bound)
  arguments[#arguments + 1] = frame.maxit and inputs.argument(frame.maxit, maxit)
  return arguments
end

-- Returns the flag, and the operand that `until` watches.
local function check_results(description, given, result)
  local values = inputs.with(given, {})
  for _, operand in ipairs(description.operands) do
    local name = operand.name
    if operand.role ~= "input" then
      values[name] = expect.output(result, name)
      expect.that(values[name]:is_finite(), "%s is not finite", name)
      if given[name] then expect.near(values[name]:columns(1, 1), given[name], "the first column of " .. name) end
    end
  end
  conditions.check(description, values)
  return expect.output(result, "flag")[1], values[description.stop.operand]
end

local function add_counted(plan, values)
  local function add(label, given, count, least, form)
    plan.add(label, arguments_of(plan, given, count, nil, form), function(result)
      local flag, watched = check_results(plan.description, given, result)
      expect.that(watched.cols >= least and watched.cols <= count and flag == (watched.cols == count and DONE or ENDED),
        "flag %g, with %d of %d columns", flag, watched.cols, count)
    end, form)
  end
  for _, count in ipairs { 1, 2, 5 } do add(("%d columns"):format(count), values, count, count) end
  for _, form in ipairs { "sparse", "function" } do add("4 columns, " .. form, values, 4, 4, form) end
  add("1 x 1", draw(plan, nil, 1), 3, 1)
  -- Diagonal matrices keep these vectors within two coordinates.
  add("the end of the space", draw(plan, {
    operator = function(value, i, j) return i == j and value * i or 0 end,
    vector = function(value, i) return i <= 2 and value or 0 end,
  }, 6, 5), 5, 2)
  plan.add("no columns", arguments_of(plan, values, 0), expect.refusal)
end

local function add_guarded(plan, values)
  local function norm_at(watched, j)
    local column = watched:columns(j, j)
    if plan.description.stop.kind == "norm" then return column:norm() end
    return j > 1 and (column - watched:columns(j - 1, j - 1)):norm() or math.huge
  end
  local function add(label, bound, maxit, form)
    plan.add(label, arguments_of(plan, values, bound, maxit, form), function(result)
      local flag, watched = check_results(plan.description, values, result)
      for j = 1, watched.cols - 1 do expect.that(norm_at(watched, j) >= bound, "it went on after column %d", j) end
      local met = norm_at(watched, watched.cols) < bound
      expect.that(flag == (met and DONE or MAXIT) and (met or watched.cols >= maxit) and watched.cols <= maxit + 1,
        "flag %g with %d columns, and the bound is %s", flag, watched.cols, met and "met" or "not met")
    end, form)
  end
  add("a bound of 0", 0, 4)
  add("a loose bound", 0.05, 20)
  for _, form in ipairs { "sparse", "function" } do add("3 steps, " .. form, 0, 3, form) end
end

---@param plan kindling.SuitePlan
return function(plan)
  local values, larger = draw(plan, nil, 9, 7), draw(plan, nil, 10, 8)
  local add_calls = plan.description.stop.kind == "columns" and add_counted or add_guarded
  add_calls(plan, values)
  for _, variable in ipairs(plan.program.arguments) do
    local name = variable.operand
    local function given(value) return arguments_of(plan, inputs.with(values, { [name] = value }), 3, 3) end
    plan.add("NaN in " .. name, given(inputs.spoilt(values[name], 0 / 0)), expect.refusal)
    if variable.kind == "operator" and variable.rows.variable == variable.cols.variable then
      plan.add(name .. " is not square", given(larger[name]:columns(1, values[name].cols)), expect.refusal, "sizes")
    end
  end
end
