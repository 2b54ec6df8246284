-- How the cost of a derivation follows the number of operands, also past the limits on PMEs and invariants.
local process = require "bench.support.process"
local repeated = require "spec.support.repeated"
local shell = require "spec.support.shell"

-- CG with a matrix that is a sum of all but five of the operands.
local function summed(operands)
  return ([[
name: summed
operands:
%s
  X: [FirstColumnInput]
  R: [FirstColumnInput, Orthogonal]
  P: [Output]
  D: [Output, Diagonal]
  U: [Output, UpperDiagonal]
post:
  - (%s) P D = R (I_ - J_)
  - P (I - U) = R_
  - P D = X (I_ - J_)
until: norm(R e_r) < eps
]]):format(repeated(operands - 5, "  A#: [Input, Symmetric]"), repeated(operands - 5, "A#", " + "))
end

-- A Krylov sequence whose step passes through a chain of outputs.
local function staged(operands)
  return ([[
name: staged
operands:
  A: [Input]
  K: [FirstColumnInput]
  Y0: [Output]
%s
post:
  - Y0 = K_
%s
  - K J_ = Y%d
until: columns(K) = m
]]):format(repeated(operands - 3, "  Y#: [Output]"), repeated(operands - 3, "  - Y# = A Y@"), operands - 3)
end

-- Independent copies of CG, whose PMEs multiply.
local function copied(operands)
  local copies = (operands - 1) // 4
  return ("name: copied\noperands:\n  A: [Input, Symmetric]\n%s\npost:\n%s\nuntil: norm(R1 e_r) < eps\n"):format(
    repeated(copies, "  R#: [FirstColumnInput, Orthogonal]\n  P#: [Output]\n  D#: [Output, Diagonal]\n"
      .. "  U#: [Output, UpperDiagonal]"),
    repeated(copies, "  - A P# D# = R# (I_ - J_)\n  - P# (I - U#) = R#_"))
end

local CASES = {
  { "summed", summed, 7 }, { "summed", summed, 70 }, { "staged", staged, 7 }, { "staged", staged, 70 },
  { "copied", copied, 9 }, { "copied", copied, 69 },
}
local SCRIPT = "assert(assert(require('kindling').load(%q)):derive())"

local scratch <close> = shell.scratch()
local usual = {}
print(("%-8s %9s %8s %8s  %s"):format("", "operands", "ms", "MB", "ratio"))
for _, case in ipairs(CASES) do
  local name, path = case[1], scratch:write("description.yaml", case[2](case[3]))
  local command = { "lua5.4", "-e", SCRIPT:format(path) }
  local seconds, megabytes = process.seconds(command), process.megabytes(command)
  usual[name] = usual[name] or seconds
  print(("%-8s %9d %8.0f %8.1f  %.1f times the smallest"):format(name, case[3], 1000 * seconds, megabytes,
    seconds / usual[name]))
end
