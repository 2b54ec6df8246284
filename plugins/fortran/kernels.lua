-- The instructions of an iterative method. Long vectors go to the BLAS, and the short lists and tables to intrinsics.
local code = require "kindling.emitters.fortran.code"
local expressions = require "kindling.emitters.code.expressions"
local lowered = require "kindling.emitters.code.lowered"
local memory = require "kindling.emitters.fortran.memory"

local is_number, is_long = expressions.is_number, lowered.is_long

-- A row of a table is not contiguous.
local function is_row(place) return place.variable.kind == "table" and not place.cols.at end

local function add_vector_handlers(procedure)
  local show, handlers = procedure.show, procedure.handlers
  local function assign(node, format, ...) procedure:line("%s = " .. format, show(node.target), ...) end
  local function length(place) return show(place.variable.rows) end
  local function table_of(node) return (node.transposed and "transpose(%s)" or "%s"):format(show(node.matrix)) end
  local function gemv(node, trans, alpha, beta)
    local n, block = length(node.matrix), show(node.matrix)
    local count = node.matrix.cols and is_number(node.matrix.cols.from, 0) and show(node.matrix.cols.to)
    procedure:call("dgemv", trans, n, count or ("size(%s, 2)"):format(block), alpha, block, ("max(1, %s)"):format(n),
      show(node.source), 1, beta, show(node.target), 1)
  end

  handlers.fill = handlers.assign
  function handlers.combine(node)
    local first, second = node.terms[1], node.terms[2]
    local target = show(node.target)
    if is_long(node.target) and #node.terms == 2 and is_number(first.coefficient, 1) and show(first.source) == target
      and show(second.source) ~= target then
      return procedure:call("daxpy", length(node.target), show(second.coefficient), show(second.source), 1, target, 1)
    end
    if not code.is_idle(node) then assign(node, "%s", expressions.sum(show, node.terms)) end
  end
  function handlers.dot(node)
    if not is_long(node.source) then return assign(node, "dot_product(%s, %s)", show(node.other), show(node.source)) end
    assign(node, "ddot(%s, %s, 1, %s, 1)", length(node.source), show(node.other), show(node.source))
  end
  function handlers.norm(node) assign(node, "dnrm2(%s, %s, 1)", length(node.source), show(node.source)) end
  function handlers.project(node)
    if is_long(node.matrix) and not is_row(node.target) then return gemv(node, "'T'", "1.0_dp", "0.0_dp") end
    assign(node, "matmul(%s, %s)", show(node.source), show(node.matrix))
  end
  function handlers.accumulate(node)
    if is_long(node.matrix) and not node.transposed and not is_row(node.source) then
      return gemv(node, "'N'", show(node.value), "1.0_dp")
    end
    local product = ("matmul(%s, %s)"):format(table_of(node), show(node.source))
    assign(node, "%s %s %s", show(node.target), expressions.signed_term(show, node.value, product))
  end
  function handlers.substitute(node)
    if node.structure == "diagonal" then
      return assign(node, "%s / diagonal_of(%s)", show(node.source), show(node.matrix))
    end
    local triangle = (node.structure == "lower") ~= node.transposed and "lower" or "upper"
    assign(node, "%s_solution(%s, %s)", triangle, table_of(node), show(node.source))
  end
  function handlers.sweep(node)
    local j, n, target, place = procedure:helper("sweep", "integer", "j"), length(node.target), show(node.target),
      node.coefficients
    local column = place.cols and ", " .. expressions.slice(show, place.cols) or ""
    local coefficient = ("%s(%s%s)"):format(procedure:name(place.variable), j, column)
    local divided = node.source and (" / %s(%s)"):format(procedure:name(node.source.variable), j) or ""
    procedure.out:block(("do %s = 1, %s"):format(j, show(node.matrix.cols.to)), function()
      procedure:line("%s = ddot(%s, %s(:, %s), 1, %s, 1)%s", coefficient, n, procedure:name(node.other.variable), j,
        target, divided)
      procedure:call("daxpy", n, "-" .. coefficient, ("%s(:, %s)"):format(procedure:name(node.matrix.variable), j), 1,
        target, 1)
    end, "end do")
  end
  function handlers.move(node)
    local target, source = node.target.variable.storage, node.source.variable.storage
    if code.is_idle(node) then return end
    if target.kind == "vector" and target.use == "local" and source.use == "local" then
      return procedure:call("swap_vectors", show(node.target), show(node.source))
    end
    assign(node, "%s", show(node.source))
  end
end

local function add_operator_handlers(procedure, program)
  local show, handlers = procedure.show, procedure.handlers
  local function act(routine, operator, node)
    procedure:call(routine, operator, show(node.source), show(node.target), code.logical(node.transposed))
  end
  function handlers.apply(node)
    local name = show(node.matrix)
    if node.matrix.variable.use ~= "local" then return act("apply_matrix", name, node) end
    act("csr_product", (("@%row_ptr, @%col, @%val"):gsub("@", name)), node)
  end
  function handlers.solve(node) act("apply_inverse", procedure:factors(node.matrix.variable), node) end
  function handlers.assemble(node)
    local variable, parts = node.target.variable, {}
    for i, part in ipairs(variable.parts) do
      parts[i] = part.source and ("entries_of(%s, %s_part, %s, %s)"):format(procedure:name(part.source), part.part,
        show(part.coefficient), code.logical(part.transposed))
        or ("identity_entries(%s, %s)"):format(show(variable.rows), show(part.coefficient))
    end
    procedure:call("assemble_rows", show(node.target), show(variable.rows),
      #parts == 1 and parts[1] or ("[%s]"):format(#parts == 0 and "matrix_entry ::" or table.concat(parts, ", ")))
  end
  function handlers.factor(node)
    local variable = node.target.variable
    if variable.use == "local" then
      procedure:call("factor_sparse", show(node.target), procedure:factors(variable))
    else
      procedure:call("factor_given", show(node.target), show(variable.rows), procedure:factors(variable))
    end
    memory.check(procedure, program, procedure:factors(variable) .. "%status")
  end
end

---@param procedure kindling.FortranProcedure
---@param program table
return function(procedure, program)
  add_vector_handlers(procedure)
  add_operator_handlers(procedure, program)
  function procedure.handlers.grow() memory.grow(procedure, program) end
end
