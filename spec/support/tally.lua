-- busted's plain report, closed by the line `N passed, N failed`. A run without tests fails.
return function(options)
  local busted = require "busted"
  local handler = require "busted.outputHandlers.plainTerminal"(options)

  busted.subscribe({ "exit" }, function()
    local passed, failed = handler.successesCount, handler.failuresCount + handler.errorsCount
    local skipped = handler.pendingsCount > 0 and (", %d skipped"):format(handler.pendingsCount) or ""
    print(("%d passed, %d failed%s"):format(passed, failed, skipped))
    io.flush() -- a leak report ends the process without it
    if passed + failed == 0 then os.exit(1, true) end
    return nil, true
  end)

  return handler
end
