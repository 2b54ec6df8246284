-- The order of algorithms by cost.
local ranking = {}

local FIELDS = { "products", "solves", "dots", "predicted", "reductions", "overlapped", "updates", "vectors", "grows" }

---A field of a cost as a number of which less is better.
---@param cost table
---@param field string
---@return number
local function measure(cost, field)
  local value = cost[field]
  if type(value) == "boolean" then return (value ~= (field == "overlapped")) and 1 or 0 end
  return value
end

ranking.measure = measure

---What `by` ranks on. Whoever asks for overlap has waits to hide, and so wants the fewest of them too.
---@param cost table
---@param by string
---@return number
function ranking.preference(cost, by)
  return by == "overlapped" and cost.overlapped and -1 / cost.reductions or measure(cost, by)
end

---@param a number[]
---@param b number[]
---@return boolean
function ranking.before(a, b)
  for i = 1, #a do
    if a[i] ~= b[i] then return a[i] < b[i] end
  end
  return false
end

---Whether the cost `a` is on no count worse than `b`.
---@param a table
---@param b table
---@return boolean
function ranking.as_good(a, b)
  for _, field in ipairs(FIELDS) do
    if a[field] ~= b[field] and measure(a, field) > measure(b, field) then return false end
  end
  return true
end

return ranking
