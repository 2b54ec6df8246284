-- Support code in C, of which an emitted file gets just the definitions that it needs.
local library = {}

local DEFINERS = {
  "\n#define ([%w_]+)", "\nstatic [^(\n]-([%w_]+)%(", "\n} ([%w_]+);", "\ntypedef [%w_]+ ([%w_]+)[ ;]",
}

local function without_comments(text) return (text:gsub("//[^\n]*", "")) end

local function names_defined(text)
  local names = {}
  text = "\n" .. without_comments(text)
  for _, pattern in ipairs(DEFINERS) do
    for name in text:gmatch(pattern) do names[#names + 1] = name end
  end
  for constants in text:gmatch "enum (%b{})" do
    for name in constants:gmatch "[{,]%s*([%w_]+)" do names[#names + 1] = name end
  end
  return names
end

---@class kindling.CLibrary
---@field names string[] all that it defines
---@field needed_by fun(code: string): string the definitions that the code uses, directly or not

---@param ... string C, in which empty lines part the definitions and each uses only earlier ones
---@return kindling.CLibrary
function library.new(...)
  local pieces, all = {}, {}
  for text in (table.concat({ ... }, "\n") .. "\n"):gmatch "(.-)\n\n" do
    local names = names_defined(text)
    pieces[#pieces + 1] = { text = text, names = names }
    table.move(names, 1, #names, #all + 1, all)
  end

  local function needed_by(code)
    local mentioned, chosen = {}, {}
    local function note(text)
      for word in without_comments(text):gmatch "[%w_]+" do mentioned[word] = true end
    end
    note(code)
    for i = #pieces, 1, -1 do
      for _, name in ipairs(pieces[i].names) do
        if mentioned[name] then
          note(pieces[i].text)
          table.insert(chosen, 1, pieces[i].text)
          break
        end
      end
    end
    return table.concat(chosen, "\n\n")
  end

  return { names = all, needed_by = needed_by }
end

return library
