local sections = require "kindling.emitters.text.sections"

local function emit(algorithm, context)
  local out = context:writer()
  sections.operation(out, algorithm.description)
  sections.invariant(out, algorithm.invariant)
  sections.list(out, "Assumptions", algorithm.assumptions)
  sections.algorithm(out, algorithm)
  return out:text()
end

return { api = 1, name = "text", description = "The algorithm in the notation of the derivation", emit = emit }
