-- Small dense matrices, for expected values that owe nothing to the engine.

---The entries are the list, column by column.
---@class kindling.SuiteMatrix
---@field rows integer
---@field cols integer
---@field [integer] number
---@operator add(kindling.SuiteMatrix): kindling.SuiteMatrix
---@operator sub(kindling.SuiteMatrix): kindling.SuiteMatrix
---@operator mul(kindling.SuiteMatrix|number): kindling.SuiteMatrix
local Matrix = {}
Matrix.__index = Matrix

local matrix = {}

---@param rows integer
---@param cols integer
---@param entry fun(i: integer, j: integer): number
---@return kindling.SuiteMatrix
function matrix.new(rows, cols, entry)
  local new = { rows = rows, cols = cols }
  for j = 1, cols do
    for i = 1, rows do new[(j - 1) * rows + i] = entry(i, j) + 0.0 end
  end
  return setmetatable(new, Matrix)
end

---@param value number|number[]|kindling.SuiteMatrix a plain list is a column
---@return kindling.SuiteMatrix
function matrix.of(value)
  if getmetatable(value) == Matrix then return value end
  if type(value) == "number" then value = { value } end
  local rows = value.rows or #value
  return matrix.new(rows, value.cols or 1, function(i, j) return value[(j - 1) * rows + i] end)
end

---@param rows number[][]
---@return kindling.SuiteMatrix
function matrix.from_rows(rows) return matrix.new(#rows, #rows[1], function(i, j) return rows[i][j] end) end

---@param n integer
---@return kindling.SuiteMatrix
function matrix.identity(n) return matrix.new(n, n, function(i, j) return i == j and 1 or 0 end) end

function Matrix:at(i, j) return self[(j - 1) * self.rows + i] end

---@param change fun(value: number, i: integer, j: integer): number
function Matrix:map(change)
  return matrix.new(self.rows, self.cols, function(i, j) return change(self:at(i, j), i, j) end)
end

---The diagonals `j - i` from `lowest` to `highest`, with zeros elsewhere.
function Matrix:band(lowest, highest)
  return self:map(function(value, i, j) return j - i >= lowest and j - i <= highest and value or 0 end)
end

function Matrix:transpose() return matrix.new(self.cols, self.rows, function(i, j) return self:at(j, i) end) end

function Matrix:columns(first, last)
  return matrix.new(self.rows, last - first + 1, function(i, j) return self:at(i, first + j - 1) end)
end

function Matrix:beside(other)
  return matrix.new(self.rows, self.cols + other.cols, function(i, j)
    return j <= self.cols and self:at(i, j) or other:at(i, j - self.cols)
  end)
end

---The Frobenius norm, without overflow or underflow on the way.
function Matrix:norm()
  local largest, sum = 0, 0
  for _, value in ipairs(self) do
    if value ~= value then return value end
    largest = math.max(largest, math.abs(value))
  end
  if largest == 0 or largest == math.huge then return largest end
  for _, value in ipairs(self) do sum = sum + (value / largest) ^ 2 end
  return largest * math.sqrt(sum)
end

---@return number[][]
function Matrix:as_rows()
  local rows = {}
  for i = 1, self.rows do
    rows[i] = {}
    for j = 1, self.cols do rows[i][j] = self:at(i, j) end
  end
  return rows
end

function Matrix:is_finite()
  for _, value in ipairs(self) do
    if value - value ~= 0 then return false end
  end
  return true
end

local function check_sizes(agree, a, b)
  if not agree then error(("the sizes %d x %d and %d x %d disagree"):format(a.rows, a.cols, b.rows, b.cols), 0) end
end

function Matrix.__add(a, b)
  check_sizes(a.rows == b.rows and a.cols == b.cols, a, b)
  return a:map(function(value, i, j) return value + b:at(i, j) end)
end

function Matrix.__sub(a, b) return a + b * -1 end

function Matrix.__mul(a, b)
  if type(a) == "number" then return b * a end
  if type(b) == "number" then return a:map(function(value) return value * b end) end
  if a.cols ~= b.rows and (#a == 1 or #b == 1) then return #a == 1 and b * a[1] or a * b[1] end
  check_sizes(a.cols == b.rows, a, b)
  local rows, inner = a.rows, a.cols
  return matrix.new(rows, b.cols, function(i, j)
    local sum = 0
    for k = 1, inner do sum = sum + a[(k - 1) * rows + i] * b[(j - 1) * inner + k] end
    return sum
  end)
end

---`inv(self) * rhs`, by Gauss-Jordan elimination with row exchanges.
function Matrix:solve(rhs)
  check_sizes(self.rows == self.cols and self.rows == rhs.rows, self, rhs)
  local n, work = self.rows, self:beside(rhs)
  for k = 1, n do
    local pivot = k
    for i = k + 1, n do
      if math.abs(work:at(i, k)) > math.abs(work:at(pivot, k)) then pivot = i end
    end
    local before = work
    local function row(i) return i == k and pivot or i == pivot and k or i end
    work = before:map(function(_, i, j)
      local scaled = before:at(pivot, j) / before:at(pivot, k)
      return i == k and scaled or before:at(row(i), j) - before:at(row(i), k) * scaled
    end)
  end
  return work:columns(n + 1, work.cols)
end

return matrix
