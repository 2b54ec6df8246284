-- YAML text or a Lua table as one kind of tree, and the shapes that a description expects of its nodes.
local core = require "kindling.core"
local limits = require "kindling.reader.limits"
local source = require "kindling.reader.source"

local fail = source.fail

local tree = {}

local QUOTE = "put the text in double quotes"
local TOO_DEEP = ("nesting goes past the limit of %d levels"):format(limits.yaml_depth)
local TOO_LARGE = ("the description is larger than the limit of %d KiB"):format(limits.file_bytes // 1024)
local ALIAS = "YAML reads text that starts with `*` or `&` as an alias or anchor; " .. QUOTE

-- libyaml's problems, in the words of one who did not mean to write YAML syntax.
local CAUSES = {
  ["too deep"] = TOO_DEEP,
  ["too many aliases"] = ("more than the limit of %d aliases"):format(limits.aliases),
  ["found a tag"] = "YAML reads text that starts with `!` as a tag; " .. QUOTE,
  ["found undefined alias"] = ALIAS,
  ["did not find expected alphabetic or numeric character"] = ALIAS,
  ["mapping values are not allowed in this context"] = "YAML reads `: ` as the end of a key; check the indentation "
    .. "and the colon of the line above, or " .. QUOTE,
  ["could not find expected ':'"] = "expected `key: value` or `- entry`, with a space after the colon or dash",
  ["did not find expected ',' or ']'"] = "YAML expects `,` or `]` in this list; close it, or if it holds formulas, "
    .. "write each on a line of its own after `- `",
  ["did not find expected ',' or '}'"] = "YAML expects `,` or `}` here; close the braces, or " .. QUOTE,
  ["did not find expected key"] = "YAML expects a key here; check the indentation, or " .. QUOTE,
  ["did not find expected '-' indicator"] = "YAML expects `- ` here; check the indentation, or " .. QUOTE,
  ["found unexpected end of stream"] = "this quote is never closed",
  ["found unknown escape character"] = "YAML reads `\\` in double quotes as an escape; use single quotes or none",
  ["found character that cannot start any token"] = "YAML does not let text start with this character; " .. QUOTE,
  ["block sequence entries are not allowed in this context"] = "YAML reads `- ` as the start of a list; start a new "
    .. "line for it, or " .. QUOTE,
}

local function fail_in_yaml(from, line, column, message)
  fail(from:add({ line = line, column = column }).at, "%s", message)
end

local function line_text(text, wanted)
  local number = 0
  for line in text:gmatch "[^\n]*" do
    number = number + 1
    if number == wanted then return line end
  end
  return ""
end

-- libyaml would refuse these too, but without a line.
local function check_characters(from)
  local text = from.text
  local position = text:find "[\0-\8\11-\31\127]" or text:find "\xC2[\x80-\x9F]" or text:find "\xEF\xBF[\xBE\xBF]"
  if not position then return end
  local _, breaks = text:sub(1, position):gsub("\n", "")
  local line_start = position - (text:sub(1, position):reverse():find("\n", 1, true) or position + 1) + 2
  fail_in_yaml(from, breaks + 1, utf8.len(text, line_start, position),
    ("the control character U+%04X has no place in a text file"):format(utf8.codepoint(text, position)))
end

local BULLETS = { ["\u{2212}"] = true, ["\u{2013}"] = true, ["\u{2014}"] = true, ["\u{2010}"] = true,
  ["\u{2011}"] = true, ["\u{2022}"] = true }

-- Forgives a Markdown fence, a word processor's dash before an entry, and tabs where they do not indent anything.
local function tidy(text)
  if not text:find "[\t`\xE2]" then return text end
  return (text:gsub("[^\n]+", function(line)
    local indent, first, rest = line:match "^([ \t]*)([^ \t]*)(.*)$"
    if line:find "^```%a* *$" then return "" end
    if first == "" or first:find "^#" then return (line:gsub("\t", " ")) end
    if first == "-" or BULLETS[first] then return indent .. "-" .. rest:gsub("\t", " ") end
  end))
end

local function add_places(from, node)
  if node.at then return end
  from:add(node)
  node.bytes = #(node.text or "") + 1
  for _, child in ipairs(node) do
    add_places(from, child)
    node.bytes = node.bytes + child.bytes
  end
  if node.bytes > limits.expanded_bytes then
    fail(node.at, "with aliases written out, this is larger than the limit of %d KiB", limits.expanded_bytes // 1024)
  end
end

---@param from kindling.Source
---@param bytes string
---@return kindling.Node
function tree.from_yaml(from, bytes)
  if #bytes > limits.file_bytes then fail(nil, "%s", TOO_LARGE) end
  from.text = tidy(source.decode(bytes))
  check_characters(from)
  local documents, problem, line, column = core.read_yaml(from.text, limits.yaml_depth, limits.aliases)
  if not documents then
    local tab = line_text(from.text, line):match "^ *()\t"
    if tab then fail_in_yaml(from, line, tab, "a tab indents this line; YAML needs spaces") end
    fail_in_yaml(from, line, column, CAUSES[problem] or "not valid YAML: " .. problem)
  end
  local root
  for _, document in ipairs(documents) do
    if document.text ~= "" then
      add_places(from, document)
      if root then fail(document.at, "a second YAML document; a file describes one operation") end
      root = document
    end
  end
  return root or fail_in_yaml(from, 1, 1, "the description is empty; it needs `name`, `operands` and `post`")
end

local function from_value(from, value, path, depth)
  local node = { path = path, kind = "list" }
  if type(value) == "string" or type(value) == "number" then
    node.kind, node.text = "text", source.decode(tostring(value))
  end
  from:add(node)
  if from.next_at > limits.file_bytes then fail(nil, "%s", TOO_LARGE) end
  if node.text then return node end
  if type(value) ~= "table" then fail(node.at, "expected text or a table, found a %s", type(value)) end
  if depth > limits.yaml_depth then fail(node.at, "%s", TOO_DEEP) end

  local keys, count = {}, 0
  for key in pairs(value) do
    count = count + 1
    if type(key) == "string" then keys[#keys + 1] = key end
  end
  if #keys == 0 then
    for i = 1, count do node[i] = from_value(from, value[i], ("%s[%d]"):format(path, i), depth + 1) end
    return node
  end
  if #keys < count then fail(node.at, "a table is either a list or has names as keys, not both") end
  node.kind = "map"
  table.sort(keys)
  for _, key in ipairs(keys) do
    local inner = path == "" and key or path .. "." .. key
    node[#node + 1] = from_value(from, key, inner, depth + 1)
    node[#node + 1] = from_value(from, value[key], inner, depth + 1)
  end
  return node
end

---The keys of a Lua table have no order, so they are taken alphabetically.
---@param from kindling.Source
---@param value table
---@return kindling.Node
function tree.from_table(from, value)
  return from_value(from, value, "", 1)
end

---Whether a key is absent or has nothing after it.
---@param node kindling.Node?
---@return boolean
function tree.is_empty(node)
  return not node or node.text == "" or (not node.text and #node == 0)
end

---@param node kindling.Node
---@param what string such as "an equation"
---@return kindling.Node node a scalar
function tree.text(node, what)
  if node.text then return node end
  if node.path then fail(node.at, "expected %s, found a table", what) end
  local cause = node.kind == "list" and "a list, because it starts with `- ` or `[`"
    or "a mapping, because it has `: ` or starts with `{`"
  fail(node.at, "expected %s, but YAML reads this as %s; %s", what, cause, QUOTE)
end

---The scalars of a list. One scalar counts as a list of itself.
---@param node kindling.Node?
---@param what string what each is
---@return kindling.Node[]
function tree.texts(node, what)
  if tree.is_empty(node) then return {} end
  if node.kind ~= "list" then return { tree.text(node, what) } end
  if #node > limits.entries then
    fail(node[limits.entries + 1].at, "more than the limit of %d entries", limits.entries)
  end
  for _, child in ipairs(node) do tree.text(child, what) end
  return node
end

---The entries of a map, or of a list of maps, which is how a Lua table keeps them in order.
---@param node kindling.Node?
---@param what string what a key is
---@param example string an entry
---@return { key: kindling.Node, value: kindling.Node }[]
function tree.entries(node, what, example)
  local entries, seen = {}, {}
  if tree.is_empty(node) then return entries end
  for _, map in ipairs(node.kind == "list" and node or { node }) do
    if map.kind ~= "map" then
      local spacing = map.text and map.text:find ":%S" and ", with a space after the colon" or ""
      fail(map.at, "expected entries such as `%s`%s", example, spacing)
    end
    for i = 1, #map, 2 do
      local key = tree.text(map[i], "a name")
      if seen[key.text] then fail(key.at, "the %s `%s` is repeated", what, key.text) end
      seen[key.text] = true
      entries[#entries + 1] = { key = key, value = map[i + 1] }
    end
  end
  return entries
end

return tree
