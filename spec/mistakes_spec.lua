local kindling = require "kindling"
local reading = require "spec.support.reading"

local function cg(...) return reading.yaml("iterative/cg", ...) end
local function lu(...) return reading.yaml("direct/lu", ...) end

local function mistake(yaml)
  local description, message, status = kindling.parse(yaml, "f")
  assert.is_nil(description)
  assert.equal(2, status)
  return message
end

local function numbered(format, count)
  local lines = {}
  for i = 1, count do lines[i] = format:format(i) end
  return table.concat(lines)
end

describe("a mistake", function()
  it("is shown with its line and a caret", function()
    assert.equal("f:12:5: `APD` is not declared under `operands`; for a product, write `A P D`\n"
      .. "  - APD = R (I_ - J_)\n    ^", mistake(cg("A P D", "APD")))
  end)

  it("is shown in a part of a long line", function()
    local _, line, caret = mistake(cg("A P D", ("A "):rep(200) .. "? " .. ("A "):rep(200))):match "(.*)\n(.*)\n(.*)"
    assert.is_true(#line < 120)
    assert.equal("?", line:sub(#caret, #caret))
  end)

  for _, case in ipairs {
    { "1:1: the description is empty", "# nothing\n" },
    { "1:1: expected entries such as `name: cg`", "just text" },
    { "3:1: unknown key `operand`; did you mean `operands`?", cg("operands", "operand") },
    { "5:1: unknown key `b`; an operand is indented", cg():gsub("\n  ([^A]):", "\n%1:") },
    { "1:1: `name` is missing", cg("name: cg\n", "") },
    { "7:1: `post` is empty", lu("  - L U = A\n", "") },
    { "1:7: `name` goes into code", cg("name: cg", "name: my cg") },
    { "19:1: the key `post` is repeated", cg() .. "post: [A = A]" },
    { "20:1: a second YAML document", cg() .. "---\nname: b" },
    { "4:35: unknown property `Symetric`; did you mean `Symmetric`?", cg("Symmetric", "Symetric") },
    { "5:7: a comma is missing after `Input`", cg("Input, Vector", "Input Vector") },
    { "5:3: `b` needs one of Input, Output and FirstColumnInput", cg("Input, Vector", "Vector") },
    { "5:14: `b` cannot be both Input and Output", cg("Input, Vector", "Input, Output") },
    { "5:22: `b` cannot be both Vector and Scalar", cg("Vector", "Vector, Scalar") },
    { "6:3: the operand `b` is repeated", cg("  X:", "  b: [Input]\n  X:") },
    { "6:3: the operand `Z` is unused", cg("  X:", "  Z: [Input]\n  X:") },
    { "6:3: the operand `Z` is to be computed, but is unused", cg("  X:", "  Z: [Output]\n  X:") },
    { "5:3: `b~` cannot name an operand", cg("  b:", "  b~:") },
    { "5:3: `inv` is a function", cg("  b:", "  inv:") },
    { "6:3: `X` is FirstColumnInput, so it must be a Matrix", cg("Input, Matrix]", "Input, Vector]") },
    { "4:3: nothing is to be computed", lu("Output", "Input", "Output", "Input") },
    { "5:1: a tab indents this line", cg("  b:", "\tb:") },
    { "13:3: a tab indents this line", cg("  - P (I", "  \t- P (I") },
    { "4:6: YAML expects `,` or `]`", cg("Symmetric]", "Symmetric") },
    { "19:15: YAML expects `,` or `]`", cg() .. "pre: [Diagonal[R' R]]" },
    { "12:5: expected an equation, but YAML reads this as a list", cg("A P D", "- A P D") },
    { "12:5: expected an equation, but YAML reads this as a mapping", cg("D = R", "D : R") },
    { "12:5: YAML reads text that starts with `*`", cg("A P D", "*A P D") },
    { "2:8: YAML reads text that starts with `!`", cg("Conjugate", "!Conjugate") },
    { "2:17: YAML reads `: ` as the end of a key", cg("Conjugate", "Conjugate:") },
    { "2:8: this quote is never closed", cg("Conjugate", '"Conjugate') },
    { "2:9: the control character U+001B", cg("Conjugate", "é\27") },
    { "1:2: the control character U+0001", "n\1ame: x" },
    { "12:15: expected an operator or the end of the equation, found `=`", cg("D = R", "D = R = R") },
    { "6:3: `X` is FirstColumnInput, so the method is iterative", cg("until: norm(R e_r) < eps\n", "") },
    { "10:8: `until` makes the method iterative", lu() .. "until: columns(L) = m" },
    { "15:8: `until` has one of the forms", cg("R e_r)", "R e_0)") },
    { "15:8: `until` has one of the forms", cg("R e_r)", "X e_r - R e_{r-1})") },
    { "15:8: `until` has one of the forms", cg("R e_r)", "X e_r + X e_{r-1})") },
    { "15:20: expected `<` or `=`, found `>`", cg("< eps", "> eps") },
    { "15:22: the bound is an argument", cg("eps", "1e-8") },
    { "15:13: `until` must watch a matrix that the method computes", cg("norm(R", "norm(A") },
    { "18:9: `solves` has the form", cg("A X e_r = b", "A X = b") },
    { "18:9: `solves` has the form `A X e_r = b`, or for least squares", cg("A X e_r = b", "A' A X e_r = b") },
    { "18:9: `solves` has the form", cg("A X e_r = b", "A X e_r = A' b") },
    { "18:9: `solves` has the form", cg("A X e_r = b", "A A' X e_r = A' b") },
    { "18:9: least squares multiplies both sides by the transpose of the matrix, so write `A'` here",
      cg("A X e_r = b", "P' A X e_r = A' b") },
    { "18:22: least squares multiplies both sides", cg("A X e_r = b", "A' A X e_r = P' b") },
    { "15:8: `until` has one of the forms", cg("R e_r)", "A R)") },
    { "15:8: `until` has one of the forms", cg("R e_r)", "A (X e_r - X e_{r-1}))") },
    { "15:15: `until` must watch a matrix that the method computes", cg("R e_r)", "A A e_r)") },
    { "15:21: `norm` stands only at the start of `until`, or in `setup`", cg("R e_r)", "R e_r / norm(b))") },
    { "13:22: `norm` stands only", cg("= R_", "= R_ / norm(b)") },
    { "17:22: `setup` runs first, so it cannot read the Output `P`", cg("A X e_0 - b", "b / norm(P e_0)") },
    { "18:11: as the solution of `solves`, `P` must be", cg("A X e_r", "A P e_r") },
    { "18:9: `solves` marks an iterative solver", cg("norm(R e_r) < eps", "columns(R) = m") },
    { "17:5: the left side in `setup`", cg("R e_0 =", "P e_0 =") },
    { "17:15: `setup` runs first, so it cannot read the Output `P`", cg("A X e_0", "A P e_0") },
    { "17:15: `setup` runs first, when only `X e_0`", cg("A X e_0", "A X e_r") },
    { "17:15: `setup` defines `R` through itself", cg("A X e_0", "A R e_0") },
    { "18:5: `setup` defines `R` twice", cg("solves", "  - R e_0 = b\nsolves") },
    { "18:5: the caller of a solver gives `X`", cg("solves", "  - X e_0 = b\nsolves") },
    { "19:13: `overwrite` is for direct methods", cg() .. "overwrite: {P: A}" },
    { "9:13: `overwrite` maps an Output to an Input, and `A` is no Output", lu("L: A", "A: L") },
    { "9:16: `B` is not declared", lu("L: A", "L: B") },
    { "10:9: `Q` is not declared", lu() .. "latex: {Q: q}" },
    { "10:13: this LaTeX holds a control character", lu() .. 'latex: {L: "\\tilde{L}"}' },
    { "10:6: `A` cannot be both Input and Output", lu() .. "pre: Output[A]" },
    { "10:8: unknown property `Symetric`; did you mean", lu() .. "rules: Symetric[t] -> Square[t]" },
    { "10:18: unknown property `Sqaure`; did you mean", lu() .. "rules: SPD[t] -> Sqaure[t]" },
    { "larger than the limit of 256 KiB", cg() .. ("#"):rep(256 * 1024) },
    { "limit of 16 levels", "name: " .. ("["):rep(200000) },
    { "limit of 256 aliases", "a: &a [x]\nb: [" .. ("*a, "):rep(257) .. "]" },
    { "YAML reads text that starts with `*` or `&`", "name: &a [*a]" },
    { "limit of 1024 KiB", "a: &a [x, x, x, x]\nb: &b [" .. ("*a, "):rep(80) .. "]\nc: &c [" .. ("*b, "):rep(80)
      .. "]\nd: [" .. ("*c, "):rep(80) .. "]" },
    { "limit of 100000 symbols", lu("post:\n", "post:\n" .. numbered("  - (L^16)^16 = %d (A^16)^16\n", 250)) },
    { "limit of 16 premises", lu() .. "rules: " .. ("SPD[t] and "):rep(16) .. "SPD[t] -> Square[t]" },
    { "limit of 256 operands", lu("  A:", numbered("  A%d: [Input]\n", 254) .. "  A:") },
    { "limit of 256 entries", lu("post:\n", "post:\n" .. numbered("  - L U = %d A\n", 256)) },
  } do
    it("reads " .. case[1], function() assert.matches(case[1], mistake(case[2]), 1, true) end)
  end

  it("is all that random damage to a description can cause", function()
    math.randomseed(9)
    local pieces = { "[", "]", "{", "}", "(", ")", ": ", "- ", "'", '"', "\n", "\t", "*", "&", "_", "^", "0", "/",
      "e_r", "\xFF", "\0", "−", "|", "\\", "%", "? ", "" }
    local names, refused = { "iterative/bicg", "iterative/sor", "direct/lu" }, 0
    for _ = 1, 1500 do
      local yaml = reading.yaml(names[math.random(#names)])
      for _ = 1, math.random(3) do
        local cut = math.random(#yaml)
        yaml = yaml:sub(1, cut - 1) .. pieces[math.random(#pieces)] .. yaml:sub(cut + math.random(0, 3))
      end
      local description, message = kindling.parse(yaml, "f")
      if not description then
        refused = refused + 1
        assert.matches("^f:%d+:%d+: [^\n]+\n[^\n]*\n *%^$", message)
      end
    end
    assert.is_true(refused > 1000)
  end)
end)
