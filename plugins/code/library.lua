-- Support code, of which an emitted file gets just the definitions that it needs.
local library = {}

---@class kindling.Library
---@field names string[] all that it defines
---@field needed_by fun(code: string): string the definitions that the code uses, directly or not
---@field listed_for fun(code: string): string[] the same, one by one

---@param comment string the pattern of a comment
---@param names_defined fun(text: string): string[] gets a definition without its comments, after a line break
---@param ... string code, in which empty lines part the definitions and each uses only earlier ones
---@return kindling.Library
function library.new(comment, names_defined, ...)
  local function words_of(text)
    local words = {}
    for word in text:gsub(comment, ""):gmatch "[%w_]+" do words[word] = true end
    return words
  end
  local pieces, all = {}, {}
  for text in (table.concat({ ... }, "\n") .. "\n"):gmatch "(.-)\n\n" do
    local names = names_defined("\n" .. text:gsub(comment, ""))
    pieces[#pieces + 1] = { text = text, names = names, words = words_of(text) }
    table.move(names, 1, #names, #all + 1, all)
  end

  local function listed_for(code)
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

  local function needed_by(code) return table.concat(listed_for(code), "\n\n") end

  return { names = all, needed_by = needed_by, listed_for = listed_for }
end

return library
