-- Support code, of which an emitted file gets just the definitions that it needs.
-- It lives in source files under NAME/runtime/, in which empty lines part the definitions.
local files = require "kindling.files"

local library = {}

---A file that is installed with the emitters, without its last line break.
---@param path string such as "matlab/runtime/checked.m"
---@return string
function library.read(path)
  local text, problem = files.read(("%s/emitters/%s"):format(files.root, path))
  if not text then error(("cannot read its support code, so install kindling again: %s"):format(problem), 0) end
  return (text:gsub("\r\n", "\n"):gsub("\n$", ""))
end

---Parts a file at its first empty line. The head lets it stand alone, and is not emitted.
---@param path string
---@return string body, string head
function library.body(path)
  local head, body = library.read(path):match "^(.-)\n\n(.*)$"
  if not body then error(("its support code %s is cut short, so install kindling again"):format(path), 0) end
  return body, head
end

---@class kindling.Library
---@field names string[] all that it defines
---@field needed_by fun(code: string): string[] the definitions that the code uses, directly or not

---@param comment string the pattern of a comment
---@param names_defined fun(text: string): string[] gets a definition without its comments, after a line break
---@param bodies string[] code, in which each definition uses only earlier ones
---@return kindling.Library
function library.new(comment, names_defined, bodies)
  local function words_of(text)
    local words = {}
    for word in text:gsub(comment, ""):gmatch "[%w_]+" do words[word] = true end
    return words
  end
  local pieces, all = {}, {}
  for text in (table.concat(bodies, "\n\n") .. "\n\n"):gmatch "(.-)\n\n" do
    local names = names_defined("\n" .. text:gsub(comment, ""))
    pieces[#pieces + 1] = { text = text, names = names, words = words_of(text) }
    table.move(names, 1, #names, #all + 1, all)
  end

  -- From the last to the first, so that one pass finds what the chosen ones need in turn.
  local function needed_by(code)
    local mentioned, chosen = words_of(code), {}
    for i = #pieces, 1, -1 do
      for _, name in ipairs(pieces[i].names) do
        if mentioned[name] then
          for word in pairs(pieces[i].words) do mentioned[word] = true end
          table.insert(chosen, 1, pieces[i].text)
          break
        end
      end
    end
    return chosen
  end

  return { names = all, needed_by = needed_by }
end

return library
