-- Support code in C, of which an emitted file gets just the definitions that it needs.
local library = {}

local DEFINERS = {
  "\n#define ([%w_]+)", "\nstatic [^(\n]-([%w_]+)%(", "\n} ([%w_]+);", "\ntypedef [%w_]+ ([%w_]+)[ ;]",
}

local function names_defined(text)
  local names = {}
  for _, pattern in ipairs(DEFINERS) do
    for name in text:gmatch(pattern) do names[#names + 1] = name end
  end
  for constants in text:gmatch "enum (%b{})" do
    for name in constants:gmatch "[{,]%s*([%w_]+)" do names[#names + 1] = name end
  end
  return names
end

---@alias kindling.CLibrary kindling.Library

---@param ... string C, in which empty lines part the definitions and each uses only earlier ones
---@return kindling.CLibrary
function library.new(...) return require("kindling.emitters.code.library").new("//[^\n]*", names_defined, ...) end

return library
