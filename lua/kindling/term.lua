-- Terms as values. Arithmetic on terms whose sizes disagree is a wrong call, and raises.
local core = require "kindling.core"
local failure = require "kindling.failure"

---@class kindling.Term
---@operator add(kindling.Term|number): kindling.Term
---@operator sub(kindling.Term|number): kindling.Term
---@operator mul(kindling.Term|number): kindling.Term
---@operator div(kindling.Term|number): kindling.Term
---@operator unm: kindling.Term
local Term = {}

---@class kindling.Statement
---@field text string
---@field target? kindling.Term
---@field value? kindling.Term

local meta = core.term_metatable

local function apply(term, ...) return failure.raised(core.term_apply(term, ...)) end

local function is_term(value)
  return getmetatable(value) == meta
end

-- A float stands for its exact binary value.
local function as_term(value, beside)
  if is_term(value) then return value end
  if type(value) ~= "number" then error(("expected a term or a number, got %s"):format(type(value)), 3) end
  local numerator, denominator = value, 1
  while not math.tointeger(numerator) and denominator < 1 << 60 do
    numerator, denominator = numerator * 2, denominator * 2
  end
  if not math.tointeger(numerator) then error(("%s is no exact coefficient"):format(value), 3) end
  return apply(beside, "number", math.tointeger(numerator), denominator)
end

function meta.__add(a, b) return apply(as_term(a, b), "add", as_term(b, a)) end
function meta.__sub(a, b) return apply(as_term(a, b), "add", -as_term(b, a)) end
function meta.__mul(a, b) return apply(as_term(a, b), "multiply", as_term(b, a)) end
function meta.__div(a, b) return apply(as_term(a, b), "multiply", as_term(b, a):inverse()) end
function meta.__unm(a) return apply(a, "negate") end
function meta.__eq(a, b) return is_term(a) and is_term(b) and core.term_address(a) == core.term_address(b) end
function meta.__tostring(a) return failure.raised(core.term_text(a)) end
meta.__index = Term

---@return kindling.Term
function Term:transpose() return apply(self, "transpose") end

---@return kindling.Term
function Term:inverse() return apply(self, "inverse") end

---Multiplies out every sum that is not under an inverse or a root.
---@return kindling.Term
function Term:expand() return apply(self, "expand") end

---Replaces `from` wherever it or its transpose stands, also as part of a longer product.
---@param from kindling.Term
---@param to kindling.Term|number
---@return kindling.Term
function Term:substitute(from, to) return apply(self, "substitute", from, as_term(to, self)) end

---One level of the term as it is written: `kind`, `rows` and `cols`, with its parts as the list.
---See docs/reference/lua.md.
---@return table
function Term:inspect() return failure.raised(core.term_inspect(self)) end

return Term
