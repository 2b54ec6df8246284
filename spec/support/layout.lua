-- The rules of the source tree: which folder may include which, and how a file opens.
-- Each check takes the text of files by their path, and gives a sorted list of faults.
local lfs = require "lfs"
local shell = require "spec.support.shell"

local layout = {}

-- The folders of csrc, from the top. Each may include those above it, unless `apart` says otherwise.
local FOLDERS = {
  "term", "infer", "program", "iterative/derive", "iterative/refine", "iterative/lower", "direct/derive",
  "direct/lower", "verify", "matrix", "run", "bind",
}
local DEPTH = {}
for depth, folder in ipairs(FOLDERS) do DEPTH[folder] = depth end

local BINDING_HEADERS = {
  ["lua.h"] = true, ["lauxlib.h"] = true, ["lualib.h"] = true, ["luaconf.h"] = true, ["yaml.h"] = true,
}

-- How a source file opens, by its extension. An annotation of LuaCATS does not say what a file is for.
-- Matlab has the comment of a function file under its first line.
local C_COMMENT = { "^//", "^/%*" }
local OPENINGS = {
  c = C_COMMENT, h = C_COMMENT, inc = C_COMMENT, def = C_COMMENT, lua = { "^%-%-+[^-@]" }, f90 = { "^!" },
  m = { "^%%", "^function [^\n]*\n%%" }, py = { "^#[^!]", '^"""' },
}

-- The files under these folders. Links are not followed, so the plug-ins do not count as part of lua/.
function layout.read(folders)
  local files = {}
  local function visit(path)
    local mode = assert(lfs.symlinkattributes(path, "mode"))
    if mode == "file" then files[path] = shell.read(path) end
    for _, name in ipairs(mode == "directory" and shell.list(path) or {}) do visit(path .. "/" .. name) end
  end
  for _, folder in ipairs(folders) do visit(folder) end
  return files
end

-- Calls `check(path, text, fault)` on each file whose path matches; `fault` takes a line number and a message.
local function faults_of(files, pattern, check)
  local faults = {}
  for path, text in pairs(files) do
    if path:find(pattern) then
      check(path, text, function(line, message) faults[#faults + 1] = ("%s:%d: %s"):format(path, line, message) end)
    end
  end
  table.sort(faults)
  return faults
end

local function lines_of(text)
  local lines = {}
  for line in text:gmatch "[^\n]*" do lines[#lines + 1] = line end
  return lines
end

local function folder_of(path) return path:match "^csrc/(.*)/" or "." end

local function without_dots(path)
  local parts = {}
  for part in path:gmatch "[^/]+" do
    if part == ".." then table.remove(parts) elseif part ~= "." then parts[#parts + 1] = part end
  end
  return table.concat(parts, "/")
end

-- The file of csrc that the compiler finds, if any: a quoted name beside the source first, then under -Icsrc.
local function included(files, path, name, quoted)
  local beside, from_top = without_dots(path:match "^.*/" .. name), without_dots("csrc/" .. name)
  local found = quoted and files[beside] and beside or files[from_top] and from_top
  return found and found:find "^csrc/" and found
end

-- Why a folder may not include another, or nil.
local function apart(folder, other)
  if not DEPTH[other] then return "which is not in the order of folders" end
  if DEPTH[other] > DEPTH[folder] then return "which is below it" end
  if folder == "program" and other == "infer" then return "but may include only term" end
  if folder:find "^direct/" and other:find "^iterative/" then return "which is the other engine" end
end

function layout.includes(files)
  return faults_of(files, "^csrc/", function(path, text, fault)
    local folder = folder_of(path)
    if not DEPTH[folder] then return fault(1, ("%s is not in the order of folders"):format(folder)) end
    for number, line in ipairs(lines_of(text)) do
      local opening, name = line:match '^%s*#%s*include%s*([<"])([^>"]+)'
      local header = name and included(files, path, name, opening == '"')
      local reason = header and apart(folder, folder_of(header))
      if reason then
        fault(number, ("%s includes %s, %s"):format(folder, folder_of(header), reason))
      elseif name and not header and folder ~= "bind" and BINDING_HEADERS[name:match "[^/]*$"] then
        fault(number, ("only bind may include %s"):format(name))
      end
    end
  end)
end

function layout.openings(files)
  return faults_of(files, "%.%w+$", function(path, text, fault)
    local openings = OPENINGS[path:match "%w+$"]
    if not openings then return end
    for _, opening in ipairs(openings) do
      if text:find(opening) then return end
    end
    fault(1, "does not open with a comment")
  end)
end

-- Any string that starts with the name of a plug-in's module counts, since it may reach `require` by a detour.
function layout.requires(files)
  return faults_of(files, "^lua/.*%.lua$", function(_, text, fault)
    for number, line in ipairs(lines_of(text)) do
      local module = not line:find "^%s*%-%-" and line:match "[\"'[](kindling[./]emitters[./][%w_][%w_./]*)"
      if module then fault(number, ("requires %s, which belongs to a plug-in"):format(module)) end
    end
  end)
end

return layout
