-- Descriptions to typeset.
local kindling = require "kindling"
local shell = require "spec.support.shell"

local typesetting = {}

local derivations = {}

function typesetting.derived(name)
  derivations[name] = derivations[name] or assert(assert(kindling.load(name)):derive())
  return derivations[name]
end

function typesetting.unrefined(name)
  return typesetting.derived(name).pmes[1].invariants[1].algorithms[1]
end

-- The Krylov sequence with a title and `latex` entries, which is the quickest to derive.
function typesetting.krylov(title, latex)
  return assert(assert(kindling.define {
    name = "krylov_sequence", title = title, latex = latex, post = { "A K_ = K J_" }, ["until"] = "columns(K) = m",
    operands = { { A = { "Input" } }, { K = { "FirstColumnInput" } } },
  }):derive()):best()
end

-- The default algorithm of a bundled description with more lines of YAML.
function typesetting.extended(path, yaml)
  return assert(assert(kindling.parse(shell.read("specs/" .. path) .. yaml)):derive()):best()
end

return typesetting
