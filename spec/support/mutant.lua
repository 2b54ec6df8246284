-- The core with a fault planted in one source file, to show that a check does catch it.
local shell = require "spec.support.shell"

local BUILD = os.getenv "KINDLING_BUILD" or shell.root .. "/build"
-- The objects of `make sanitize` need their libraries.
local SANITIZERS = (os.getenv "LD_PRELOAD" or ""):find "asan" and " -fsanitize=address,undefined" or ""

local LINK = [[
mkdir -p kindling && cc -std=c11 -I$ROOT/csrc $(pkg-config --cflags lua5.4) -fPIC -c mutated.c &&
cc -shared -o kindling/core.so mutated.o \
  $(cd $ROOT/csrc && find . -name '*.c' ! -path "./$FILE" | sed "s|^|$BUILD/objects/|; s/c$/o/") $LIBRARIES]]

local function replaced(text, old, new)
  local first, last = text:find(old, 1, true)
  assert(first, "the source no longer has: " .. old)
  assert(not text:find(old, last + 1, true), "the source has more than one: " .. old)
  return text:sub(1, first - 1) .. new .. text:sub(last + 1)
end

-- A scratch folder with a build in which `new` stands for `old` in csrc/FILE. Its `kindling(arguments)` and
-- `lua(source)` run with that build.
return function(file, old, new)
  local scratch = shell.scratch()
  scratch:write("mutated.c", replaced(shell.read(shell.root .. "/csrc/" .. file), old, new))
  local built = shell.run({ "env", "ROOT=" .. shell.root, "BUILD=" .. BUILD, "FILE=" .. file,
    "LIBRARIES=-lyaml -lz -lm" .. SANITIZERS, "sh", "-c", LINK }, scratch.path)
  assert(built.status == 0, built.err)

  local function run(...)
    return shell.host("env", { "KINDLING_BUILD=" .. scratch.path, "LUA_CPATH_5_4=" .. scratch.path .. "/?.so;;",
      "lua5.4", ... })
  end
  function scratch.kindling(arguments) return run(shell.root .. "/bin/kindling", table.unpack(arguments)) end
  function scratch.lua(source) return run(scratch:write("script.lua", source)) end
  return scratch
end
