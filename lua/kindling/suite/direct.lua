-- The calls for a direct method: its postcondition at several sizes and block sizes, and its report of a pivot.
local conditions = require "kindling.suite.conditions"
local expect = require "kindling.suite.expect"
local inputs = require "kindling.suite.inputs"

-- Stands where an input must not be read, and is large enough to spoil any result that does.
local UNREAD = 1e6

local function is_within(operand, i, j)
  local band = conditions.regions[operand.region]
  return j - i >= band[1] and j - i <= band[2]
end

-- The whole matrix that the stored entries of an operand stand for.
local function unpacked(operand, stored)
  return stored:map(function(value, i, j)
    if is_within(operand, i, j) then return value end
    return operand.symmetric and stored:at(j, i) or operand.unit and i == j and 1 or 0
  end)
end

local function input_variables(program)
  local variables = {}
  for _, operand in ipairs(program.operands) do
    local variable = operand.variable
    if not operand.output then
      variables[#variables + 1] = { name = operand.name, rows = variable.rows, cols = variable.cols, stored = operand }
    end
  end
  return variables
end

local function draw(plan, ...)
  return inputs.draw(plan.description, input_variables(plan.program), inputs.sizes(plan.program, ...), 3)
end

-- Entries that the program says it does not read are made wrong.
local function arguments_of(plan, values, block_size)
  local arguments = {}
  for i, variable in ipairs(input_variables(plan.program)) do
    arguments[i] = inputs.argument(variable, values[variable.name]:map(function(value, row, col)
      return is_within(variable.stored, row, col) and value or UNREAD
    end))
  end
  arguments[#arguments + 1] = inputs.argument({ name = "block_size" }, block_size)
  return arguments
end

local function check_results(plan, given, result, algorithm)
  local values = inputs.with(given, {})
  for _, operand in ipairs(algorithm.program.operands) do
    if operand.output then
      local value = expect.output(result, operand.name)
      values[operand.name] = plan.in_place and unpacked(operand, value) or value
    end
  end
  conditions.check(plan.description, values)
end

-- Orthogonal columns cannot outnumber their rows.
local function is_solvable(plan, size_of)
  for _, operand in ipairs(plan.program.operands) do
    local has, rows, cols = inputs.properties(plan.description, operand.name), operand.variable.rows,
      operand.variable.cols
    if (has.Orthogonal or has.Orthonormal) and rows
      and size_of(rows.variable) < (cols and size_of(cols.variable) or 1) then
      return false
    end
  end
  return true
end

local function add_solved(plan, block_size, ...)
  if not is_solvable(plan, inputs.sizes(plan.program, ...)) then return end
  local values = draw(plan, ...)
  local label = ("sizes %s, block size %s"):format(table.concat({ ... }, ", "), block_size or "by default")
  local function check(result, _, algorithm) check_results(plan, values, result, algorithm) end
  plan.add(label, arguments_of(plan, values, block_size), check, not block_size and "defaults" or nil)
end

-- Row and column k of each square input are cleared but for `pivot`, so that the k-th step meets just that number.
-- Without a square input, a column is cleared. A method may have no use for the pivot, but then it must be right.
local function add_pivot(plan, block_size, pivot, ...)
  local values, index_of, cleared = draw(plan, 7, 5, 4), inputs.sizes(plan.program, ...), {}
  for _, variable in ipairs(input_variables(plan.program)) do
    local has = inputs.properties(plan.description, variable.name)
    local is_coefficient = not has.Symmetric or has.NonSingular
    if variable.rows and variable.cols and variable.rows.variable == variable.cols.variable and is_coefficient then
      local k = index_of(variable.rows.variable)
      cleared[k] = true
      values[variable.name] = inputs.conform(values[variable.name]:map(function(value, i, j)
        return i == k and j == k and pivot or (i == k or j == k) and 0 or value
      end), has)
    end
  end
  local first = input_variables(plan.program)[1]
  if not next(cleared) and first.cols then
    local k = index_of(first.cols.variable)
    cleared[k] = true
    values[first.name] = inputs.conform(values[first.name]:map(function(value, _, j) return j == k and 0 or value end),
      inputs.properties(plan.description, first.name))
  end
  plan.add(("the pivot %g at %d, block size %d"):format(pivot, ..., block_size), arguments_of(plan, values, block_size),
    function(result, _, algorithm)
      if not result.pivot then return check_results(plan, values, result, algorithm) end
      -- Of two indices, one may be enough to make the step singular.
      local is_right = false
      for _, index in ipairs(result.pivot) do is_right = is_right or cleared[index] end
      expect.that(is_right, "it blames the index (%s)", table.concat(result.pivot, ", "))
    end)
end

---@param plan kindling.SuitePlan
return function(plan)
  for _, block_size in ipairs { 1, 2, 3, 16 } do add_solved(plan, block_size, 7, 5, 4) end
  add_solved(plan, 3, 4, 9, 6)
  add_solved(plan, nil, 6, 5)
  for _, sizes in ipairs { { 1 }, { 0 }, { 0, 3 }, { 3, 0 }, { 1, 4 } } do add_solved(plan, 2, table.unpack(sizes)) end
  for _, block_size in ipairs { 1, 3, 16 } do add_pivot(plan, block_size, 0, 5, 3, 2) end
  add_pivot(plan, 2, 0, 1)
  add_pivot(plan, 2, 0, 7, 5, 4)
  add_pivot(plan, 2, -0.375, 4, 2, 3)

  local values = draw(plan, 4, 3)
  if plan.program.block_size then plan.add("block size 0", arguments_of(plan, values, 0), expect.refusal) end
  for i, variable in ipairs(input_variables(plan.program)) do
    local name, band = variable.name, conditions.regions[variable.stored.region]
    if band[1] <= 0 and band[2] >= 0 then
      local spoilt = inputs.with(values, { [name] = inputs.spoilt(values[name], 0 / 0) })
      plan.add("NaN in " .. name, arguments_of(plan, spoilt, 2), expect.refusal)
    end
    if variable.rows and variable.cols and variable.rows.variable == variable.cols.variable then
      local arguments = arguments_of(plan, values, 2)
      arguments[i].value = arguments[i].value:columns(1, 2)
      plan.add(name .. " is not square", arguments, expect.refusal, "sizes")
    end
  end
end
