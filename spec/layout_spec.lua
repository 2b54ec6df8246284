-- The source tree keeps its layers, and each file opens with its job.
local layout = require "spec.support.layout"

local function assert_none(faults)
  if #faults > 0 then error(table.concat(faults, "\n"), 0) end
end

describe("the source tree", function()
  local files = layout.read { "csrc", "lua", "plugins" }

  it("is read in full, and the plug-ins only once", function()
    assert.is_string(files["csrc/term/term.h"])
    assert.is_string(files["lua/kindling/init.lua"])
    assert.is_string(files["plugins/matlab.lua"])
    assert.is_nil(files["lua/kindling/emitters/matlab.lua"])
  end)

  it("has no folder of csrc that includes one below it", function() assert_none(layout.includes(files)) end)
  it("opens each source file with a comment", function() assert_none(layout.openings(files)) end)
  it("requires no plug-in's module in lua/", function() assert_none(layout.requires(files)) end)
end)

describe("the check of includes", function()
  -- The faults of a source in `folder` whose second line is `directive`, beside a header in the folder `other`.
  local function faults(folder, directive, other)
    return layout.includes {
      [("csrc/%s/a.c"):format(folder)] = "// A.\n" .. directive, [("csrc/%s/b.h"):format(other or folder)] = "",
    }
  end
  local function between(folder, other) return faults(folder, ('#include "%s/b.h"'):format(other), other) end

  it("allows a folder itself and those above it", function()
    for _, pair in ipairs {
      { "term", "term" }, { "infer", "term" }, { "program", "term" }, { "iterative/derive", "program" },
      { "iterative/lower", "iterative/refine" }, { "direct/derive", "infer" }, { "direct/lower", "direct/derive" },
      { "verify", "iterative/lower" }, { "verify", "direct/lower" }, { "run", "matrix" }, { "bind", "run" },
    } do
      assert.same({}, between(pair[1], pair[2]))
    end
  end)

  it("refuses a folder below", function()
    for _, pair in ipairs {
      { "term", "infer" }, { "infer", "program" }, { "program", "iterative/derive" },
      { "iterative/derive", "iterative/refine" }, { "iterative/refine", "iterative/lower" },
      { "iterative/lower", "direct/derive" }, { "direct/derive", "direct/lower" }, { "direct/lower", "verify" },
      { "verify", "matrix" }, { "matrix", "run" }, { "run", "bind" },
    } do
      assert.same({ ("csrc/%s/a.c:2: %s includes %s, which is below it"):format(pair[1], pair[1], pair[2]) },
        between(pair[1], pair[2]))
    end
  end)

  it("keeps program to term, and the engines apart", function()
    assert.same({ "csrc/program/a.c:2: program includes infer, but may include only term" },
      between("program", "infer"))
    assert.same({ "csrc/direct/lower/a.c:2: direct/lower includes iterative/derive, which is the other engine" },
      between("direct/lower", "iterative/derive"))
  end)

  it("follows each way to write an include", function()
    for _, directive in ipairs { '#include "../run/b.h"', "#include <run/b.h>", '  #  include"./run/b.h" // why' } do
      assert.same({ "csrc/term/a.c:2: term includes run, which is below it" }, faults("term", directive, "run"))
    end
    for _, directive in ipairs { '#include "b.h"', "#include <math.h>", '// #include "run/b.h"' } do
      assert.same({}, faults("term", directive, "run"))
    end
  end)

  it("leaves Lua and libyaml to bind", function()
    for _, name in ipairs { "lua.h", "lauxlib.h", "lua5.4/lualib.h", "yaml.h" } do
      local directive = ("#include <%s>"):format(name)
      assert.same({ "csrc/run/a.c:2: only bind may include " .. name }, faults("run", directive))
      assert.same({}, faults("bind", directive))
    end
  end)

  it("refuses a folder that is not in the order", function()
    for path, folder in pairs { ["new/a.c"] = "new", ["iterative/a.h"] = "iterative", ["a.c"] = "." } do
      assert.same({ ("csrc/%s:1: %s is not in the order of folders"):format(path, folder) },
        layout.includes { ["csrc/" .. path] = "" })
    end
  end)
end)

describe("the check of openings", function()
  it("takes a comment in the file's own language, and passes over what is no source", function()
    assert.same({}, layout.openings {
      ["a.c"] = "// A.", ["a.h"] = "/* A. */", ["a.lua"] = "-- A.", ["a.f90"] = "! A.", ["a.m"] = "% A.",
      ["a.py"] = "# A.", ["b.py"] = '"""B."""', ["README.md"] = "Words",
    })
  end)

  it("refuses anything else", function()
    for path, text in pairs {
      ["a.c"] = "#include <math.h>\n// A.", ["a.h"] = "", ["a.lua"] = "\n-- A.", ["b.lua"] = "---@class B",
      ["a.f90"] = "// A.", ["a.m"] = "function a", ["a.py"] = "#!/usr/bin/python3",
    } do
      assert.same({ path .. ":1: does not open with a comment" }, layout.openings { [path] = text })
    end
  end)
end)

describe("the check of requires", function()
  it("refuses a plug-in's module in lua/", function()
    for _, call in ipairs { 'require "%s"', "require('%s')", "pcall(require, [[%s]])" } do
      assert.same({ "lua/a.lua:3: requires kindling.emitters.text.cost, which belongs to a plug-in" },
        layout.requires { ["lua/a.lua"] = "-- A.\n\n" .. call:format "kindling.emitters.text.cost" })
    end
  end)

  it("allows the prefix alone, a comment, and the plug-ins themselves", function()
    assert.same({}, layout.requires {
      ["lua/a.lua"] = 'require("kindling.emitters." .. name)\n-- as in require "kindling.emitters.c"',
      ["plugins/c.lua"] = 'require "kindling.emitters.c.code"',
    })
  end)
end)
