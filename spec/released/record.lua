-- Writes ids.txt, c.txt and fortran.txt from a built checkout of the release. Run it from the root of this checkout:
--   lua5.4 spec/released/record.lua RELEASE
-- It reads the release's emitted text, as the checks never do.
local release = assert(arg[1], "usage: lua5.4 spec/released/record.lua RELEASE")
package.path = ("%s/lua/?.lua;%s/lua/?/init.lua;%s"):format(release, release, package.path)
package.cpath = ("%s/build/?.so;%s"):format(release, package.cpath)

local kindling = require "kindling"
local released = require "spec.support.released"
local shell = require "spec.support.shell"

local function c_prototypes(name, derivation)
  local prototypes = {}
  for prototype in derivation:best():emit "c"[("derived_%s.h"):format(name)]:gmatch "\n(int [^;]*;)" do
    prototypes[#prototypes + 1] = prototype:gsub("%s+", " ")
  end
  return prototypes
end

local function fortran_signature(module, procedure)
  local arguments, body = module:match(("subroutine %s(%%b())(.-)end subroutine"):format(procedure))
  local words = {}
  for attributes, variables in body:gmatch "([^\n]*) :: ([^\n]*)" do
    local kind = attributes:match "procedure%((%a+_way)" or attributes:match "%a+"
    local marks = (attributes:find "out%)" and "!" or "") .. (attributes:find "allocatable" and "@" or "")
      .. (attributes:find "optional" and "?" or "")
    for variable, shape in variables:gsub(", :", ",:"):gsub(", ", " "):gmatch "([%w_]+)(%S*)" do
      words[variable] = ("%s=%s%s%s"):format(variable, kind, shape, marks)
    end
  end
  return (arguments:sub(2, -2):gsub(",", ""):gsub("%S+", words))
end

local function fortran_signatures(name, derivation)
  local module, signatures = derivation:best():emit "fortran":gsub("&\n%s*", ""), {}
  for procedure in (module:match "module procedure ([^\n]*)" or "derived_" .. name):gmatch "[%w_]+" do
    signatures[#signatures + 1] = fortran_signature(module, procedure)
  end
  return signatures
end

local function write(file, legend, lines_of)
  local parts = { "# Written by record.lua.\n" .. legend }
  for _, name in ipairs(kindling.bundled()) do
    if name ~= "general_system" then -- bundled as an example of what cannot be derived
      parts[#parts + 1] = ("[%s]\n%s\n"):format(name, table.concat(lines_of(name, released.derivation(name)), "\n"))
    end
  end
  shell.write("spec/released/" .. file, table.concat(parts, "\n"))
end

write("ids.txt", [[
# `pick CHOICE ID` is the default, or the best by a cost.
# Any other line has an invariant's ID, the digest of its statements, and that of the update of each form from 1.
]], function(_, derivation) return released.ids(derivation) end)
write("c.txt", "# The prototypes of each default algorithm.\n", c_prototypes)
write("fortran.txt", [[
# Each list of arguments that a default algorithm takes. `!` is written to, `@` allocatable, and `?` optional.
]], fortran_signatures)
