-- "Did you mean": the nearest right name to a wrong one.
local spelling = {}

-- Edits, where swapping two neighbours counts as one.
local function distance(a, b)
  local row, old = {}, nil
  for j = 0, #b do row[j] = j end
  for i = 1, #a do
    local older = old
    old, row = row, { [0] = i }
    for j = 1, #b do
      row[j] = math.min(old[j] + 1, row[j - 1] + 1, old[j - 1] + (a:byte(i) == b:byte(j) and 0 or 1))
      if i > 1 and j > 1 and a:byte(i) == b:byte(j - 1) and a:byte(i - 1) == b:byte(j) then
        row[j] = math.min(row[j], older[j - 2] + 1)
      end
    end
  end
  return row[#b]
end

---The first of the names closest to `word`, if one is close enough to be meant.
---@param word string
---@param names string[]
---@return string?
function spelling.nearest(word, names)
  word = word:lower()
  local best, too_far = nil, math.min((#word + 4) // 3, #word, 4)
  for _, name in ipairs(names) do
    if math.abs(#name - #word) < too_far then
      local edits = distance(word, name:lower())
      if edits < too_far then best, too_far = name, edits end
    end
  end
  return best
end

---The end of a message about a wrong `word`: the nearest name, or else all of them after `lead`.
---@param word string
---@param names string[]
---@param lead? string such as "the keys are"
---@return string
function spelling.hint(word, names, lead)
  local nearest = spelling.nearest(word, names)
  if nearest then return ("; did you mean `%s`?"):format(nearest) end
  return lead and #names > 0 and ("; %s %s"):format(lead, table.concat(names, ", ")) or ""
end

return spelling
