-- Writes a list of instructions, with the handlers of one language.

---Returns what writes a list, each instruction under its comment and its equation.
---The file gains `annotate(instruction)`, which writes just those two.
---@param context kindling.Context
---@param file { out: kindling.Writer, handlers: table<string, function> }
---@return fun(instructions: table[])
return function(context, file)
  local dispatch = context:dispatcher(file.handlers, "instruction")
  function file.annotate(instruction)
    if instruction.comment then file.out:comment(instruction.comment) end
    if instruction.equation then file.out:comment(instruction.equation) end
  end
  local function write(instructions)
    for i, instruction in ipairs(instructions) do
      if instruction.comment and i > 1 then file.out:blank() end
      file.annotate(instruction)
      dispatch(instruction)
    end
  end
  -- One process has nothing to wait for.
  function file.handlers.reduce(node)
    write(node.body)
    write(node.meanwhile)
  end
  return write
end
