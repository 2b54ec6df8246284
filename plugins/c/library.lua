-- Support code in C, of which an emitted file gets just the definitions that it needs.
local library = require "kindling.emitters.code.library"

-- A macro, a function, a structure, and another type.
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

---@class kindling.CLibrary: kindling.Library
---@field includes string[] the system headers that its files include, sorted

---The definitions of a file, after those of the .c files that its head includes.
---@param path string such as "c/runtime/dense.c"
---@return kindling.CLibrary
return function(path)
  local bodies, includes = {}, {}
  local function add(file)
    local body, head = library.body(file)
    for name in head:gmatch '#include "(%S+%.c)"' do add(file:match "^.*/" .. name) end
    for name in head:gmatch "#include <(%S+)>" do includes[#includes + 1] = name end
    bodies[#bodies + 1] = body
  end
  add(path)
  table.sort(includes)
  local loaded = library.new("//[^\n]*", names_defined, bodies)
  loaded.includes = includes
  return loaded
end
