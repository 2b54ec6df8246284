-- The examples of the manual run and print what it shows, its links lead somewhere, and its catalogue has
-- today's costs.
local kindling = require "kindling"
local lfs = require "lfs"
local matrix = require "kindling.matrix"
local shell = require "spec.support.shell"

local PAGES = { "README.md" }
for _, folder in ipairs { "docs/", "docs/guide/", "docs/reference/" } do
  for _, name in ipairs(shell.list(folder)) do PAGES[#PAGES + 1] = name:find "%.md$" and folder .. name or nil end
end

local function blocks(page, language)
  return ("\n" .. shell.read(page)):gmatch("\n```" .. language .. "\n(.-)\n```")
end

-- A fragment may take `kindling` and an emitter's `context` for granted.
local RUNNER = [[
kindling, key = require "kindling", {}
local example = assert(loadfile(arg[1]))
assert(kindling.load("krylov"):derive():best():emit { api = 1, name = "docs", emit = function(_, given)
  context, names = given, given:names {}
  local emitter = example()
  return emitter and assert(kindling.load("cg"):derive():best():emit(emitter)) or "done"
end })]]

-- The files that the commands of the manual suppose.
local function furnished()
  local scratch, ones = shell.scratch(), {}
  for i = 1, 25 do ones[i] = 1 end
  for _, name in ipairs { "stiffness.mtx", "flow.mtx" } do scratch:write(name, matrix.format(matrix.poisson(5))) end
  scratch:write("load.mtx", matrix.format(ones))
  for _, folder in ipairs { "/docs", "/docs/images" } do assert(lfs.mkdir(scratch.path .. folder)) end
  assert(lfs.link(shell.root .. "/examples", scratch.path .. "/examples", true))
  return scratch
end

local outputs = {}

-- What `kindling COMMAND` prints. It must succeed, and runs once however often the manual quotes it.
local function output_of(command)
  command = command:match "^(.-) *$"
  if not outputs[command] then
    local scratch <close> = furnished()
    local words = {}
    for word in command:gsub('%b""', function(quoted) return (quoted:sub(2, -2):gsub(" ", "\0")) end):gmatch "[^ ]+" do
      words[#words + 1] = word:gsub("%z", " "):gsub("^poisson:%d+$", "poisson:8"):gsub("^/tmp$", ".")
    end
    local result = shell.kindling(words, scratch.path)
    assert.equal(0, result.status, result.err)
    outputs[command] = result.out
  end
  return outputs[command]
end

-- An excerpt has whole lines of the output, in their order. Its line `...` stands for any others.
local function assert_excerpt(excerpt, output)
  local from = 1
  for lines in ("\n" .. excerpt):gsub("\n%.%.%.", "\0"):gmatch "[^\0]+" do
    local _, last = ("\n" .. output):find(lines .. "\n", from, true)
    from = assert(last, "the output lacks these lines:" .. lines)
  end
end

-- The block `output` that follows a Lua example, if any.
local function shown_after(page, code)
  local text = shell.read(page)
  local _, last = text:find(code .. "\n```\n\n```output\n", 1, true)
  return last and text:match("(.-\n)```", last + 1)
end

local function anchors(page)
  local found = {}
  for heading in ("\n" .. shell.read(page):gsub("\n```.-\n```", "")):gmatch "\n#+ ([^\n]+)" do
    found[heading:lower():gsub("[^%w %-_]", ""):gsub(" ", "-")] = true
  end
  return found
end

for _, page in ipairs(PAGES) do
  describe(page, function()
    for code in blocks(page, "lua") do
      it("has a Lua example that runs: " .. code:match "[^\n]*$", function()
        local scratch <close> = furnished()
        local result = shell.lua({ scratch:write("runner.lua", RUNNER), scratch:write("example.lua", code) },
          scratch.path)
        assert.same({ 0, "" }, { result.status, result.err })
        local shown = shown_after(page, code)
        if shown then assert.equal(shown, result.out) end
      end)
    end

    for yaml in blocks(page, "yaml") do
      if yaml:find "^name:" then
        it("has a description that derives: " .. yaml:match "[^\n]*", function()
          assert.same({}, assert(assert(kindling.parse(yaml)):derive()).notes)
        end)
      end
    end

    for script in blocks(page, "sh") do
      for command in ("\n" .. script):gmatch "\n[bin/]*kindling ([^\n#&|>]*)" do
        it("has a command that succeeds: " .. command, function() output_of(command) end)
      end
    end

    for session in blocks(page, "console") do
      local command, excerpt = assert(session:match "^%$ kindling ([^\n]*)\n(.*)")
      it("quotes what a command prints: " .. command, function() assert_excerpt(excerpt, output_of(command)) end)
    end

    it("links only to what exists", function()
      local prose = shell.read(page):gsub("\n```.-\n```", ""):gsub("`[^`\n]*`", "")
      for target, anchor in prose:gmatch "%]%(([^:()#]*)#?([^:()]*)%)" do
        local path = target == "" and page or (page:match "^.*/" or "") .. target
        assert(io.open(path)):close()
        assert.is_true(anchor == "" or anchors(path)[anchor] == true, path .. "#" .. anchor)
      end
    end)
  end)
end

describe("the manual", function()
  it("has every page in its index", function()
    local index = shell.read "docs/README.md"
    for _, page in ipairs(PAGES) do
      if not page:find "README" then assert.matches("](" .. page:match "^docs/(.*)" .. ")", index, 1, true) end
    end
  end)

  it("leads from each page of the guide to the next", function()
    local names = shell.list "docs/guide"
    for i = 2, #names do
      assert.equal(names[i], shell.read("docs/guide/" .. names[i - 1]):match "\nNext: %b[]%((.-)%)%.\n$")
    end
  end)

  it("follows the bundled description of CG through the stages", function()
    assert.equal(shell.read "specs/iterative/cg.yaml", blocks("docs/guide/1-cg-stage-by-stage.md", "yaml")() .. "\n")
  end)
end)

describe("the catalogue", function()
  it("has each iterative method with its equations and the cost of its default", function()
    local page = shell.read "docs/reference/catalogue.md"
    for _, name in ipairs(kindling.bundled()) do
      local description = kindling.load(name)
      if description.stop then
        local row, cost = assert(page:match("\n| `" .. name .. "` |[^\n]*"), name), description:derive():best().cost
        for _, equation in ipairs(description.post) do assert.matches("`" .. equation.text .. "`", row, 1, true) end
        assert.matches(("| %d | %d | %d | %d |$"):format(cost.products, cost.solves, cost.dots, cost.updates), row)
      end
    end
  end)
end)
