-- Matrices to run algorithms on. They are sparse, real and finite, and never change. See docs/reference/running.md.
local core = require "kindling.core"
local failure = require "kindling.failure"

---@class kindling.Matrix
---@field size fun(self: kindling.Matrix): integer, integer, integer its rows, columns and nonzero entries
---@field get fun(self: kindling.Matrix, row: integer, col: integer): number
---@field entries fun(self: kindling.Matrix): fun(): integer, integer, number the nonzero ones, row by row
---@field times fun(self: kindling.Matrix, vector: number[]): number[]

local matrix = {}

local FORMAT_OPTIONS = { format = "string", field = "string", symmetry = "string" }

local function check_argument(name, value, wanted)
  if type(value) ~= wanted and math.type(value) ~= wanted then
    error(("bad argument to '%s' (%s expected, got %s)"):format(name, wanted, type(value)), 3)
  end
end

function core.matrix_metatable:__tostring() return ("%d x %d matrix with %d nonzero entries"):format(self:size()) end

---A matrix from a list of rows, or a column from a list of numbers. A matrix comes back as it is.
---@param value number[][]|number[]|kindling.Matrix
---@return kindling.Matrix? matrix, string? message, integer? status
function matrix.new(value)
  if getmetatable(value) == core.matrix_metatable then return value end
  check_argument("new", value, "table")
  if type(value[1]) ~= "table" then return failure.unpacked(core.matrix_new(#value, 1, value)) end
  local cols, entries = #value[1], {}
  for i = 1, #value do
    local row = value[i]
    if type(row) ~= "table" or #row ~= cols then return nil, ("row %d is not a list as long as row 1"):format(i), 2 end
    for j = 1, cols do entries[(i - 1) * cols + j] = row[j] or false end
  end
  return failure.unpacked(core.matrix_new(#value, cols, entries))
end

---The matrix with `values[k]` in row `row_indices[k]` and column `col_indices[k]`. Duplicates are summed.
---@param rows integer
---@param cols integer
---@param row_indices integer[]
---@param col_indices integer[]
---@param values number[]
---@return kindling.Matrix? matrix, string? message, integer? status
function matrix.sparse(rows, cols, row_indices, col_indices, values)
  check_argument("sparse", rows, "integer")
  check_argument("sparse", cols, "integer")
  check_argument("sparse", row_indices, "table")
  check_argument("sparse", col_indices, "table")
  check_argument("sparse", values, "table")
  if #row_indices ~= #values or #col_indices ~= #values then return nil, "the three lists differ in length", 2 end
  return failure.unpacked(core.matrix_new(rows, cols, values, row_indices, col_indices))
end

---The five-point Laplacian on a grid of `side` x `side` points.
---@param side integer
---@return kindling.Matrix? matrix, string? message, integer? status
function matrix.poisson(side)
  check_argument("poisson", side, "integer")
  return failure.unpacked(core.matrix_poisson(side))
end

---The diagonal of a matrix, as a matrix: the Jacobi preconditioner.
---@param of kindling.Matrix
---@return kindling.Matrix
function matrix.diagonal(of)
  check_argument("diagonal", of, "userdata")
  local rows, cols = of:size()
  local indices, values = {}, {}
  for i = 1, math.min(rows, cols) do indices[i], values[i] = i, of:get(i, i) end
  return failure.raised(core.matrix_new(rows, cols, values, indices, indices))
end

---Reads the text of a Matrix Market file, which may be gzipped.
---@param text string
---@param file? string what messages call it
---@return kindling.Matrix? matrix, string? message, integer? status
function matrix.parse(text, file)
  check_argument("parse", text, "string")
  check_argument("parse", file or "", "string")
  local read, message, status = require("kindling.matrix.reader").parse(text, file or "(string)")
  if not read then return nil, message, status end
  return read.matrix
end

---Reads a Matrix Market file, which may be gzipped.
---@param path string
---@return kindling.Matrix? matrix, string? message, integer? status
function matrix.read(path)
  check_argument("read", path, "string")
  local read, message, status = require("kindling.matrix.reader").read(path)
  if not read then return nil, message, status end
  return read.matrix
end

---The text of a Matrix Market file, which reads back to the same numbers.
---@param value number[][]|number[]|kindling.Matrix
---@param options? kindling.MarketOptions
---@return string? text, string? message, integer? status
function matrix.format(value, options)
  options = require("kindling.object").check_options(options, FORMAT_OPTIONS)
  local whole, message, status = matrix.new(value)
  if not whole then return nil, message, status end
  return require "kindling.matrix.writer"(whole, options, type(value) == "table" and "array" or "coordinate")
end

return matrix
