-- The declarations and procedures that an emitted module may need.
local library = require "kindling.emitters.code.library"

local DEFINERS = { "^\n[%a ]-subroutine ([%w_]+)", "^\n[%a() ]-function ([%w_]+)", "^\ntype :: ([%w_]+)",
  "^\n[%a ]-interface\n[%a() ]-subroutine ([%w_]+)", "^\n[%a ]-interface\n[%a() ]-function ([%w_]+)",
  "^\ninteger, parameter :: ([%w_]+)" }

local function names_defined(text)
  text = text:gsub("^%s+", "\n")
  for _, pattern in ipairs(DEFINERS) do
    if text:find(pattern) then return { text:match(pattern) } end
  end
  error("support code without a name: " .. text)
end

local function part(name) return require("kindling.emitters.fortran.support." .. name) end

local support = library.new("![^\n]*", names_defined, part "blas", part "arrays", part "operators", part "inverses")

---Whether a definition goes after `contains`.
---@param text string
---@return boolean
function support.is_procedure(text)
  return text:find "\nend subroutine [%w_]+$" ~= nil or text:find "\nend function [%w_]+$" ~= nil
end

return support
