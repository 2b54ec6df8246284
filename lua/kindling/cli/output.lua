-- Standard output, tables, and files that are written whole or not at all.
local output = {}

---@param text string
---@return true?, string?, integer?
function output.show(text)
  local written, problem = io.stdout:write(text)
  if not written then return nil, "kindling: cannot write the output: " .. problem, 2 end
  return true
end

---Rows as text in aligned columns.
---@param rows string[][]
---@param to_the_right? table<integer, boolean> the columns that are aligned to the right
---@return string
function output.columns(rows, to_the_right)
  local widths, lines = {}, {}
  for _, row in ipairs(rows) do
    for i, cell in ipairs(row) do widths[i] = math.max(widths[i] or 0, utf8.len(cell) or #cell) end
  end
  for number, row in ipairs(rows) do
    local cells = {}
    for i, cell in ipairs(row) do
      local padding = (" "):rep(widths[i] - (utf8.len(cell) or #cell))
      cells[i] = to_the_right and to_the_right[i] and padding .. cell or cell .. padding
    end
    lines[number] = (table.concat(cells, "  "):match "^.*%S" or "") .. "\n"
  end
  return table.concat(lines)
end

---A line for each search that stopped early, and for each result that was dropped.
---@param derivation kindling.Derivation
---@return string
function output.notes(derivation)
  local lines = {}
  for i, note in ipairs(derivation.notes) do lines[i] = ("Note: %s\n"):format(note) end
  return table.concat(lines)
end

-- Lists what it creates in `created`, outermost first.
local function make_folder(path, created)
  local lfs = require "lfs"
  if not path or path == "" or lfs.attributes(path, "mode") == "directory" then return true end
  local made, problem = make_folder(path:match "^(.*)/[^/]*$", created)
  if not made then return nil, problem end
  made, problem = lfs.mkdir(path)
  if made then created[#created + 1] = path end
  if lfs.attributes(path, "mode") == "directory" then return true end
  return nil, ("%s: %s"):format(path, lfs.attributes(path, "mode") and "not a folder" or problem)
end

local function write(path, text)
  local file, problem = io.open(path, "wb")
  -- The message starts with "PATH: ", and the user should not see the name of a draft.
  if not file then return nil, problem:sub(#path + 3) end
  local written, write_problem = file:write(text)
  local closed, close_problem = file:close()
  return written and closed, write_problem or close_problem
end

local function write_draft(file, draft, created)
  local mode = require("lfs").attributes(file.path, "mode")
  if mode and mode ~= "file" then return nil, ("%s: a %s is in the way"):format(file.path, mode) end
  local done, problem = make_folder(file.path:match "^(.*)/[^/]*$", created)
  if not done then return nil, problem end
  created[#created + 1] = draft
  done, problem = write(draft, file.text)
  return done, problem and ("%s: %s"):format(file.path, problem)
end

---Writes each file beside its place, and renames them only once all are written. Makes the folders that are missing.
---@param files { path: string, text: string }[]
---@return true?, string?, integer?
function output.write_files(files)
  local created, suffix = {}, (".%x.tmp"):format(math.random(1 << 40))
  local function give_up(problem)
    for i = #created, 1, -1 do os.remove(created[i]) end
    return nil, "kindling: cannot write " .. problem, 2
  end
  for _, file in ipairs(files) do
    local done, problem = write_draft(file, file.path .. suffix, created)
    if not done then return give_up(problem) end
  end
  for _, file in ipairs(files) do
    local done, problem = os.rename(file.path .. suffix, file.path)
    if not done then return give_up(("%s: %s"):format(file.path, problem)) end
  end
  return true
end

return output
