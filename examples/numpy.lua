-- An emitter that writes linear solvers in Python with NumPy: kindling emit examples/numpy.lua cg
-- docs/guide/6-emitting.md walks through it.

local RESERVED = [[
  False None True and as assert async await break class continue def del elif else except finally for from global if
  import in is lambda nonlocal not or pass raise return try while with yield
  np abs callable max min range ValueError checked grown inverse operator HUGE resvec
]]

local SUPPORT = [[
import numpy as np

HUGE = np.finfo(float).max


def checked(value, name, shape):
    value = np.array(value, dtype=float)
    if value.shape != shape or not np.isfinite(value).all():
        raise ValueError(f"{name} must be finite, and of the shape {shape}")
    return value[()]


def operator(A):
    """A matrix as a function (v, transposed)."""
    return A if callable(A) else lambda v, transposed: (A.T if transposed else A) @ v


def inverse(M):
    """The function that solves with M, or None if M is singular."""
    try:
        return M if callable(M) else operator(np.linalg.inv(M))
    except np.linalg.LinAlgError:
        return None


def grown(array, shape):
    return np.zeros(shape) if array is None else np.pad(array, [(0, d) for d in np.subtract(shape, array.shape)])
]]

local OR, AND, NOT, COMPARISON, SUM, PRODUCT, UNARY = 1, 2, 3, 4, 5, 6, 7
local PARTS = { all = "%s", diagonal = "np.diag(np.diag(%s))", strict_lower = "np.tril(%s, -1)",
  strict_upper = "np.triu(%s, 1)" }

-- 1. Expressions. Indices count from 0 and spans leave out their end, as in Python.
local function expression_printer(context, name)
  local function formatted(format)
    return function(node, show) return format:format(node[1] and show(node[1]), node[2] and show(node[2])) end
  end
  return context:printer {
    number = function(node)
      if node.denominator ~= 1 then return node.numerator .. " / " .. node.denominator, PRODUCT end
      return tostring(node.numerator), UNARY
    end,
    place = function(node, show)
      local function slice(range) return not range and ":" or range.at and show(range.at) or ":" .. show(range.to) end
      if not node.rows and not node.cols then return name(node.variable) end
      return ("%s[%s%s]"):format(name(node.variable), slice(node.rows),
        node.variable.cols and ", " .. slice(node.cols) or "")
    end,
    add = { infix = " + ", precedence = SUM }, subtract = { infix = " - ", precedence = SUM },
    multiply = { infix = " * ", precedence = PRODUCT }, divide = { infix = " / ", precedence = PRODUCT },
    negate = { prefix = "-", precedence = UNARY }, ["not"] = { prefix = "not ", precedence = NOT },
    ["and"] = { infix = " and ", precedence = AND }, ["or"] = { infix = " or ", precedence = OR },
    less = { infix = " < ", precedence = COMPARISON }, less_equal = { infix = " <= ", precedence = COMPARISON },
    equal = { infix = " == ", precedence = COMPARISON },
    sqrt = formatted "np.sqrt(%s)", min = formatted "min(%s, %s)", max = formatted "max(%s, %s)",
    power_of_two = formatted "np.ldexp(0.5, np.frexp(%s)[1])", bounded = formatted "np.all(abs(%s) <= %s)",
    epsilon = formatted "np.finfo(float).eps", huge = formatted "HUGE", nan = formatted "np.float64('nan')",
    singular = function(node) return name(node[1].variable, "solve_") .. " is None", COMPARISON end,
  }
end

-- 2. Instructions. No vector is changed in place, so two names may share an array.
local function instruction_writer(context, out, program, name, show)
  local write
  local function assign(node, format, ...) out:line("%s = " .. format, show(node.target), ...) end
  local function shape(variable)
    return ("(%s,%s)"):format(show(variable.rows), variable.cols and " " .. show(variable.cols) or "")
  end
  local function matrix(node) return show(node.matrix) .. (node.transposed and ".T" or "") end
  local function sum(terms, text_of)
    local parts = {}
    for i, term in ipairs(terms) do parts[i] = show(term.coefficient, PRODUCT) .. " * " .. text_of(term) end
    return (table.concat(parts, " + "):gsub("%+ 1 %* ", "+ "):gsub("%+ %-1 %* ", "- "):gsub("^1 %* (.* [+-] )", "%1"))
  end
  local function through(format)
    return function(node)
      local operator = format and format:format(show(node.matrix)) or name(node.matrix.variable, "solve_")
      assign(node, "%s(%s, %s)", operator, show(node.source), node.transposed and "True" or "False")
    end
  end
  local function compound(word, condition, body)
    out:block(("%s %s:"):format(word, show(condition)), function() write(body) end)
  end
  local dispatch = context:dispatcher({
    assign = function(node) assign(node, "%s", show(node.value)) end,
    fill = function(node)
      if node.target.rows or node.target.cols then return assign(node, "%s", show(node.value)) end
      assign(node, "np.full(%s, %s, float)", shape(node.target.variable), show(node.value))
    end,
    move = function(node) assign(node, "%s", show(node.source)) end,
    combine = function(node) assign(node, "%s", sum(node.terms, function(term) return show(term.source) end)) end,
    apply = through "operator(%s)",
    solve = through(),
    dot = function(node) assign(node, "%s @ %s", show(node.other), show(node.source)) end,
    norm = function(node) assign(node, "np.hypot.reduce(%s, initial=0)", show(node.source)) end,
    project = function(node) assign(node, "%s.T @ %s", show(node.matrix), show(node.source)) end,
    accumulate = function(node)
      assign(node, "%s + %s * (%s @ %s)", show(node.target), show(node.value, PRODUCT), matrix(node), show(node.source))
    end,
    substitute = function(node)
      local T, v = matrix(node), show(node.source)
      assign(node, "np.linalg.solve(%s, %s) if np.diag(%s).all() else np.nan * %s", T, v, T, v)
    end,
    sweep = function(node)
      local j, target, coefficients = name "j", show(node.target), show(node.coefficients)
      out:block(("for %s in range(%s):"):format(j, show(node.matrix.cols.to)), function()
        local divided = node.source and (" / %s[%s]"):format(show(node.source), j) or ""
        out:line("%s[%s] = %s[:, %s] @ %s%s", coefficients, j, name(node.other.variable), j, target, divided)
        assign(node, "%s - %s[%s] * %s[:, %s]", target, coefficients, j, name(node.matrix.variable), j)
      end)
    end,
    assemble = function(node)
      assign(node, "%s", sum(node.target.variable.parts, function(part)
        if not part.source then return ("np.eye(%s)"):format(show(node.target.variable.rows)) end
        return PARTS[part.part]:format(name(part.source)) .. (part.transposed and ".T" or "")
      end))
    end,
    factor = function(node) out:line("%s = inverse(%s)", name(node.target.variable, "solve_"), show(node.target)) end,
    grow = function()
      for _, variable in ipairs(program.variables) do
        local grows = variable.kind == "columns" or variable.kind == "list" or variable.kind == "table"
        if grows then out:line("%s = grown(%s, %s)", name(variable), name(variable), shape(variable)) end
      end
    end,
    record = function(node) out:line("resvec.append(%s)", show(node.value)) end,
    reduce = function(node) write(node.body, node.meanwhile) end,
    ["if"] = function(node)
      compound("if", node.condition, node.body)
      if #node.otherwise > 0 then out:block("else:", function() write(node.otherwise) end) end
    end,
    ["while"] = function(node) compound("while", node.condition, node.body) end,
    ["break"] = function() out:line "break" end,
    ["return"] = function()
      local frame = program.frame
      out:line("return %s, %s, %s, %s, resvec", name(frame.solution), name(frame.flag), name(frame.relres),
        name(frame.iter))
    end,
  }, "instruction")
  function write(instructions, more)
    for _, instruction in ipairs(instructions) do
      if instruction.equation then out:comment(instruction.equation) end
      dispatch(instruction)
    end
    if more then write(more) end
  end
  return write
end

-- 3. The signature, the defaults and the checks are all that the program leaves to the emitter.
local function write_function(context, out, program, name, show)
  local frame, parameters = program.frame, {}
  local inputs = { frame.matrix, frame.rhs, table.unpack(program.arguments) }
  for i, input in ipairs(inputs) do parameters[i] = name(input) end
  local n, x, tol, maxit = show(frame.rhs.rows), name(frame.solution), name(frame.tol), name(frame.maxit)
  out:line "\n\n@np.errstate(all='ignore')"
  out:line("def %s(%s, %s=1e-6, %s=None, %s=None):", context.name, table.concat(parameters, ", "), tol, maxit, x)
  out:indent()
  out:line("%s, resvec = np.size(%s), []", n, name(frame.rhs))
  out:line("%s = checked(np.zeros(%s) if %s is None else %s, 'x', (%s,))", x, n, x, x, n)
  out:line("%s = 10 * %s if %s is None else %s", maxit, n, maxit, maxit)
  out:line("if not (%s >= 0 and %s >= 0):\n    raise ValueError('tol and maxit must be at least 0')", tol, maxit)
  for _, input in ipairs(inputs) do
    local shape, passes = input.cols and n .. ", " .. n or input.rows and n .. "," or "", ""
    if input.needs_entries then
      out:line("if callable(%s):\n    raise ValueError('this method needs the entries of %s')", name(input), input.name)
    elseif input.kind == "operator" then
      passes = ("%s if callable(%s) else "):format(name(input), name(input))
    end
    out:line("%s = %schecked(%s, '%s', (%s))", name(input), passes, name(input), input.name, shape)
  end
  for _, variable in ipairs(program.variables) do
    if variable.use == "local" and variable.rows then out:line("%s = None", name(variable)) end
  end
  instruction_writer(context, out, program, name, show)(program.main, { { kind = "return" } })
end

return {
  api = 1,
  name = "numpy",
  description = "A linear solver in Python with NumPy",
  extension = "py",
  emit = function(algorithm, context)
    if algorithm.program.kind ~= "solver" then return nil, "writes only linear solvers" end
    local out = context:writer { indent = "    ", comment = "# " }
    local names = context:names { reserved = RESERVED }
    local function name(variable, prefix)
      local text = (prefix or "") .. (variable.name or variable)
      return names:of(variable.name and text or "own " .. text, text)
    end
    -- The title comes after two lines, where Python no longer reads `coding:` in a comment.
    out:line(SUPPORT):comment(algorithm.description.title):comment(("Algorithm %s"):format(algorithm.id))
    write_function(context, out, algorithm.program, name, expression_printer(context, name))
    return out:text()
  end,
}
