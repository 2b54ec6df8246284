-- Places in what was read, and messages that point at them.
--
-- A place is one integer, `at`. Each node is given a run of them, one for each byte of its text, so that formulas need
-- not know whether they came from a file, a Lua table or the command line.

---@class kindling.Node
---@field kind "text"|"list"|"map" the children of a map are key, value, key, value
---@field text? string
---@field style? "plain"|"quoted"|"block"
---@field line? integer in YAML
---@field column? integer in YAML
---@field path? string elsewhere, such as `post[2]`
---@field at integer

---@class kindling.Source
---@field file string
---@field text? string the YAML
---@field nodes kindling.Node[] in the order of their places
---@field next_at integer
---@field loose table<string, kindling.Node>
local Source = {}
Source.__index = Source

local source = {}

-- A longer quote or line is cut in a message.
local SHOWN_WIDTH = 100
local Mistake = {}

---@param file string
---@return kindling.Source
function source.new(file)
  return setmetatable({ file = file, nodes = {}, next_at = 1, loose = {} }, Source)
end

---A source whose places no description mistakes for its own.
---@param file string
---@return kindling.Source
function source.apart(file)
  local apart = source.new(file)
  -- Far beyond the places of the largest description.
  apart.next_at = 1 << 30
  return apart
end

---Stops the reading that `Source:attempt` runs.
---@param at integer?
---@param format string
function source.fail(at, format, ...)
  local message = format:format(...):gsub("`([^`]*)`", function(quoted)
    if #quoted > SHOWN_WIDTH then return ("`%s...`"):format(quoted:sub(1, utf8.offset(quoted, 0, SHOWN_WIDTH) - 1)) end
  end)
  error(setmetatable({ at = at, message = message }, Mistake))
end

---Text in bytes as people save them, as clean UTF-8.
---@param bytes string
---@return string
function source.decode(bytes)
  return bytes:find "[^\t\n -~]" and require("kindling.reader.encoding").decode(bytes) or bytes
end

---Gives the node its places.
---@param node table
---@return kindling.Node
function Source:add(node)
  node.at = self.next_at
  self.next_at = self.next_at + #(node.text or "") + 1
  self.nodes[#self.nodes + 1] = node
  return node
end

---The node for text that is no part of the file, such as a term on the command line.
---@param label string stands for the file in messages
---@param text string
---@return kindling.Node
function Source:add_loose(label, text)
  local key = label .. ":" .. text
  self.loose[key] = self.loose[key] or self:add { kind = "text", text = source.decode(text), label = label }
  return self.loose[key]
end

local function printable(text)
  return (text:gsub("[\0-\9\11-\31\127]", " "):gsub("\xC2[\x80-\x9F]", " "))
end

local function characters(text)
  return select(2, text:gsub("[^\x80-\xBF]", ""))
end

-- The line and column of a byte of `text`, and that line with a caret under it.
local function excerpt(text, position)
  local before = text:sub(1, position - 1)
  local line = select(2, before:gsub("\n", "")) + 1
  local head = before:reverse():match "^[^\n]*":reverse()
  local tail = text:match("^[^\n]*", position)
  local column = characters(head) + 1
  if column > SHOWN_WIDTH then head = "..." .. head:sub(utf8.offset(head, -SHOWN_WIDTH // 2)) end
  if characters(tail) > SHOWN_WIDTH then tail = tail:sub(1, utf8.offset(tail, SHOWN_WIDTH // 2) - 1) .. "..." end
  return line, column, ("%s\n%s^"):format(printable(head .. tail), (" "):rep(characters(head)))
end

source.excerpt = excerpt

-- The byte of the YAML that became byte `offset` of the node's text. Quoting and folding only add to the text or
-- change its spaces, so the other characters can be matched in order.
local function yaml_position(yaml, node, offset)
  local position = 1
  for _ = 2, node.line do position = (yaml:find("\n", position, true) or #yaml) + 1 end
  position = utf8.offset(yaml, node.column, position) or #yaml + 1
  if not node.text or node.text == "" then return position end
  if node.style == "quoted" then position = position + 1 end
  if node.style == "block" then position = (yaml:find("\n", position, true) or #yaml) + 1 end
  for index, byte in node.text:sub(1, offset):gmatch "()(%S)" do
    position = yaml:find(byte, position, true) or position
    if index < offset then position = position + 1 end
  end
  return position
end

---`file:line:column: message`, the line and a caret; or `file: message` for a place that is not in this source.
---@param at integer?
---@param message string
---@return string
function Source:diagnose(at, message)
  message = printable(message)
  local node
  for _, candidate in ipairs(at and at < self.next_at and self.nodes or {}) do
    if candidate.at <= at then node = candidate end
  end
  if not node then return ("%s: %s"):format(self.file, message) end

  local offset = at - node.at + 1
  if node.path then
    local shown = node.text and "\n" .. select(3, excerpt(node.text, offset)) or ""
    return ("%s: %s%s%s"):format(self.file, node.path == "" and "" or printable(node.path) .. ": ", message, shown)
  end
  local line, column, shown
  if node.label then
    line, column, shown = excerpt(node.text, offset)
  else
    line, column, shown = excerpt(self.text, yaml_position(self.text, node, offset))
  end
  return ("%s:%d:%d: %s\n%s"):format(node.label or self.file, line, column, message, shown)
end

---Calls `read`, and turns a `source.fail` within it into `nil, message, 2`.
---@generic T
---@param read fun(...): T
---@return T?, string?, integer?
function Source:attempt(read, ...)
  local ok, result = pcall(read, ...)
  if ok then return result end
  if getmetatable(result) ~= Mistake then error(result, 0) end
  return nil, self:diagnose(result.at, result.message), 2
end

return source
