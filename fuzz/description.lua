-- Reads a description, derives it on a small budget, and emits one algorithm.
local core = require "kindling.core"
local host = require "kindling.host"
local kindling = require "kindling"
local tokens = require "fuzz.tokens"

local MAX_WORK = 1000000
local EMITTERS = host.available()

local target = { runs = 300, max_length = 2048, seeds = require "fuzz.samples", words = core.property_names() }

for word in ([[name: title: operands: pre: post: until: setup: solves: overwrite: rules: latex: Input Output
  FirstColumnInput Matrix Vector Scalar inv( norm( columns( diagonal( strict_lower( e_0 e_r e_{r-1} -> &a *a <<: !!str
  --- |- >+ "\u "\x ]] .. "\u{FEFF} \xFF\xFE \xFE\xFF \u{A0} \u{2028} \u{85} \u{2212} \u{2032}"):gmatch "[^ \n]+" do
  table.insert(target.words, word)
end

local function check_refusal(message, status)
  assert(message:find "^fuzz%.yaml:" and utf8.len(message) and (status == 1 or status == 2), message)
end

-- The engine must build nothing that its own verifier rejects.
local function check_note(note) assert(not note:find "algorithm [%d.]+ was dropped", note) end

function target.test(bytes)
  local description, message, status = kindling.parse(bytes, "fuzz.yaml")
  if not description then return check_refusal(message, status) end
  local derivation
  derivation, message, status = description:derive { max_work = MAX_WORK, invariants = function(invariant)
    return invariant.id:find "^[12]%.%d$"
  end }
  if not derivation then
    check_note(message)
    return check_refusal(message, status)
  end
  for _, note in ipairs(derivation.notes) do check_note(note) end
  if #derivation.algorithms == 0 then return end
  local algorithm = derivation.algorithms[#bytes % #derivation.algorithms + 1]
  local output
  output, message, status = algorithm:emit(EMITTERS[(#bytes // 3) % #EMITTERS + 1])
  assert(output or status == 1 or message:find "cannot name code", message)
end

function target.mutate(text, seed)
  math.randomseed(seed)
  if math.random(4) == 1 then return nil end
  -- An early refusal is cheap to find by bytes, so look on for a change that the reader accepts.
  for _ = 1, 4 do
    local changed = tokens.description(text)
    if changed ~= text and kindling.parse(changed) then return changed end
  end
  return tokens.description(text)
end

return target
