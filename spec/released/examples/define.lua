-- Builds a description in Lua: a polynomial of any degree as the preconditioner of Richardson's iteration.
-- Usage: lua5.4 examples/define.lua [DEGREE] [EMITTER]
local kindling = require "kindling"

local degree = math.tointeger(tonumber(arg[1] or 2))
assert(degree and degree >= 0 and degree <= 4, "the degree is a whole number from 0 to 4")

-- A list keeps the operands in order, which is the order of the solver's arguments.
local operands = { { A = { "Input", "Matrix", "NonSingular" } }, { b = { "Input", "Vector" } } }
local terms = {}
for power = 0, degree do
  operands[#operands + 1] = { ["c" .. power] = { "Input", "Scalar" } }
  terms[#terms + 1] = ("c%d %sR"):format(power, ("A "):rep(power))
end
operands[#operands + 1] = { X = { "FirstColumnInput", "Matrix" } }
operands[#operands + 1] = { R = { "Output", "Matrix" } }

local description = assert(kindling.define {
  name = "polynomial",
  title = ("Richardson iteration with a polynomial of degree %d"):format(degree),
  operands = operands,
  post = { table.concat(terms, " + ") .. " = X (I_ - J_)", "R = A X_ - b e'" },
  ["until"] = "norm(R e_r) < eps",
  solves = "A X e_r = b",
})

local algorithm = assert(assert(description:derive()):best())
if arg[2] then return io.write(assert(algorithm:emit(arg[2]))) end
print(algorithm)

-- With A = I - N, the polynomial I + N + ... + N^degree approximates inv(A).
local arguments = { A = { { 1, 0.25, 0 }, { 0.25, 1, 0.25 }, { 0, 0.25, 1 } }, b = { 1.5, 3, 3.5 }, tol = 1e-10,
  maxit = 50 }
local coefficient = -1
for power = 0, degree do
  coefficient = -coefficient * (degree + 1 - power) / (power + 1)
  arguments["c" .. power] = coefficient
end
local result = assert(algorithm:run(arguments))
print(("flag %d after %d steps: x = %.6f %.6f %.6f"):format(result.flag, result.iter, table.unpack(result.x)))
