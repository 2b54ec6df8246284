-- The Matlab function of an iterative method: its signature, defaults and checks, around the lowered program.
local iterative = {}

local function names_of(file, variables)
  local names = {}
  for i, variable in ipairs(variables) do names[i] = file.name(variable.variable or variable) end
  return names
end

local function extended(list, ...)
  local all = table.move(list, 1, #list, 1, {})
  for _, item in ipairs { ... } do all[#all + 1] = item end
  return all
end

local function signature(outputs, name, inputs)
  return ("[%s] = %s(%s)"):format(table.concat(outputs, ", "), name, table.concat(inputs, ", "))
end

-- Each size, and the argument that gives it: a vector if possible, since a matrix may be a function.
local function write_sizes(file, program, inputs)
  local sizes, measured = {}, {}
  for _, size in ipairs(program.variables) do
    local best
    for _, input in ipairs(size.use == "size" and inputs or {}) do
      for dimension, key in ipairs { "rows", "cols" } do
        if input[key] and input[key].variable == size and (not best or (input.kind == "vector" and best.dimension)) then
          best = { input = input, dimension = input.kind ~= "vector" and dimension }
        end
      end
    end
    if size.use == "size" and not best then file.context:refuse(("no argument gives the size %s"):format(size.name)) end
    if best then
      local name = file.name(best.input)
      file.out:line("%s = %s;", file.name(size),
        best.dimension and ("size(%s, %d)"):format(name, best.dimension) or ("numel(%s)"):format(name))
      sizes[#sizes + 1], measured[best.input] = size, best.dimension
    end
  end
  return sizes, measured
end

local function write_check(file, variable, needs_entries)
  local out, name = file.out, file.name(variable)
  local function check()
    out:line("%s = %s(%s, '%s', %s);", name, file.helper "checked", name, variable.name, file.shape(variable))
  end
  if variable.kind ~= "operator" then return check() end
  if not needs_entries then return out:block(("if ~isa(%s, 'function_handle')"):format(name), check, "end") end
  out:block(("if isa(%s, 'function_handle')"):format(name), function()
    out:line("error('kindling:type', 'This method needs the entries of %s, so it has no matrix-free form.');",
      variable.name)
  end, "end")
  check()
end

local function write_entry(file, program, inputs, required, defaults)
  local out, frame = file.out, program.frame
  out:blank():block(("if nargin < %d"):format(required), function()
    out:line("error('kindling:arguments', 'The arguments are %s.');", table.concat(names_of(file, inputs), ", "))
  end, "end")
  local sizes, measured = write_sizes(file, program, inputs)
  for position, input in ipairs(inputs) do
    local name, default = file.name(input), defaults[input]
    if default then
      local missing = position > required and ("nargin < %d || "):format(position) or ""
      out:block(("if %sisempty(%s)"):format(missing, name), function()
        out:line("%s = %s;", name, default:format(sizes[1] and file.name(sizes[1]) or 1))
      end, "end")
    end
  end
  for _, input in ipairs(inputs) do
    if input == frame.tol or input == frame.maxit or input == frame.bound then
      local whole, name = input.kind == "integer", file.name(input)
      out:line("%s = %s(%s, '%s', %d, %s);", name, file.helper "checked_bound", name, input.name,
        input == frame.bound and whole and 1 or 0, tostring(whole))
    else
      write_check(file, input, input.needs_entries or measured[input])
    end
  end
  return sizes
end

-- The function that holds the lowered program, between the lines `first` and `last`.
local function write_iterate(file, program, call, inputs, first, last)
  local out = file.out
  function file.handlers.grow()
    for _, variable in ipairs(program.variables) do
      if variable.kind == "columns" or variable.kind == "list" or variable.kind == "table" then
        out:line("%s(%s) = 0;", file.name(variable), file.shape(variable):sub(2, -2))
      end
    end
  end
  out:blank():block("function " .. call, function()
    for _, input in ipairs(inputs) do
      if input.applied or input.applied_transposed then file.wrap(input, "multiplier") end
    end
    local write_steps = file.is_recursive and require("kindling.emitters.matlab.recursion").replace_loop(file, program)
    for _, line in ipairs(first) do out:line(line) end
    file.write(program.main)
    for _, line in ipairs(last) do out:line(line) end
    if write_steps then write_steps() end
  end, "end")
end

local SOLVER_USAGE = [[
solves A x = b. It stops when norm(b - A x) <= tol norm(b), or after maxit steps. The defaults, which [] selects, are
tol = 1e-6, maxit = 10 n and x0 = 0.]]
local SOLVER_RESULTS = [[
flag is 0 converged, 1 maxit reached, 2 singular preconditioner or splitting, 3 stagnation, 4 breakdown or divergence.
x is the last finite iterate, iter the number of steps behind it, and relres its true relative residual. resvec has
the norm of the initial residual, and then the norm that the guard reads in each step.]]
local ITERATION_RESULTS = [[
flag is 0 done, 1 maxit reached, 2 singular matrix, 4 no further step was possible. The results hold the columns
found.]]

local function usage(call, text, inputs, results)
  local paragraphs = { call, (text:gsub("\n", " ")) }
  for _, input in ipairs(inputs) do
    if input.kind == "operator" and not input.needs_entries then
      local operator = (input.solved or input.solved_transposed) and "\\" or "*"
      local both = input.applied_transposed or input.solved_transposed
      paragraphs[#paragraphs + 1] = ("%s is a matrix, or a function that returns %s %s v%s."):format(input.name,
        input.name, operator, both and ", with a second argument 'notransp' or 'transp'" or "")
    end
  end
  return extended(paragraphs, "", (results:gsub("\n", " ")))
end

local function write_solver(file, program, begin)
  local out, frame = file.out, program.frame
  local inputs = extended({ frame.matrix, frame.rhs, frame.tol, frame.maxit }, table.unpack(program.arguments))
  table.insert(inputs, frame.solution)
  local resvec = file.names:of "resvec"
  local outputs = extended(names_of(file, { frame.solution, frame.flag, frame.relres, frame.iter }), resvec)
  local shown = names_of(file, inputs)
  local call = signature(outputs, file.context.name, shown)
  shown[#shown] = "x0"
  begin("function " .. call, usage(signature(outputs, file.context.name, shown), SOLVER_USAGE, inputs, SOLVER_RESULTS))

  out:indent()
  local sizes = write_entry(file, program, inputs, #program.arguments > 0 and #inputs - 1 or 2,
    { [frame.tol] = "1e-6", [frame.maxit] = "10 * %s", [frame.solution] = "zeros(%s, 1)" })
  local inner = signature(outputs, "iterate", names_of(file, extended(inputs, table.unpack(sizes))))
  out:blank():line(inner .. ";"):line("%s = %s(:);", resvec, resvec)
  out:block(("if nargout < 2 && %s ~= 0"):format(outputs[2]), function()
    out:line("warning('kindling:flag', '%s', %s, %s, %s);",
      "Stopped with flag %d after %d steps, at relative residual %.1e.", outputs[2], outputs[4], outputs[3])
  end, "end")
  out:dedent():line "end"

  function file.handlers.record(node) out:line("%s(end + 1) = %s;", resvec, file.show(node.value)) end
  write_iterate(file, program, inner, inputs, { resvec .. " = [];" }, {})
end

local function write_iteration(file, program, begin)
  local out, frame = file.out, program.frame
  local inputs, flag = extended(program.arguments, frame.bound, frame.maxit), file.name(frame.flag)
  local outputs = extended(names_of(file, program.results), flag)
  local call = signature(outputs, file.context.name, names_of(file, inputs))
  local stops = frame.maxit and "runs until its norm is below %s, for at most maxit = max(1000, 10 n) steps."
    or "computes %s columns."
  begin("function " .. call, usage(call, stops:format(file.name(frame.bound)), inputs, ITERATION_RESULTS))

  out:indent()
  local sizes = write_entry(file, program, inputs, #program.arguments + 1,
    frame.maxit and { [frame.maxit] = "max(1000, 10 * %s)" } or {})
  local inner = signature(outputs, "iterate", names_of(file, extended(inputs, table.unpack(sizes))))
  local unexpected = program.may_end and "%s ~= 0 && %s ~= 4" or "%s ~= 0"
  out:blank():line(inner .. ";")
  out:block(("if nargout < %d && " .. unexpected):format(#outputs, flag, flag), function()
    out:line("warning('kindling:flag', 'Stopped early, with flag %%d.', %s);", flag)
  end, "end")
  out:dedent():line "end"

  local trimmed = {}
  for i, result in ipairs(program.results) do
    trimmed[i] = ("%s = %s%s;"):format(file.name(result.variable), file.place(result), result.row and "'" or "")
  end
  write_iterate(file, program, inner, inputs, {}, trimmed)
end

---@param file kindling.MatlabFile
---@param program table
---@param begin fun(signature: string, usage: string[]) writes the first line and the header
function iterative.write(file, program, begin)
  (program.kind == "solver" and write_solver or write_iteration)(file, program, begin)
end

return iterative
