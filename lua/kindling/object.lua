-- The objects of a derivation: fields that are made when first read, and state that is not public.
local object = {}

local states = setmetatable({}, { __mode = "k" })

---@class kindling.Class
---@field __name string
---@field methods table<string, function>

---A loader gets the object and its state, and returns a table with the field, and any others that it made on the way.
---@alias kindling.Loader fun(self: table, state: table): table

---@param name string
---@return kindling.Class
function object.class(name)
  local class = { __name = name, methods = {} }
  function class.__index(self, key)
    local loader = states[self].loaders[key]
    if not loader then return class.methods[key] end
    for field, value in pairs(loader(self, states[self])) do
      if rawget(self, field) == nil then rawset(self, field, value) end
    end
    return rawget(self, key)
  end
  return class
end

---@param class kindling.Class
---@param fields table
---@param state table has `loaders`, a table from field name to kindling.Loader
---@return table
function object.new(class, fields, state)
  states[fields] = state
  return setmetatable(fields, class)
end

---One loader for all of these fields.
---@param load kindling.Loader
---@param ... string
---@return table<string, kindling.Loader>
function object.loaders(load, ...)
  local loaders = {}
  for _, field in ipairs { ... } do loaders[field] = load end
  return loaders
end

---The state of `self`. Raises unless it is of the class, which catches a dot in place of a colon.
---@param self table
---@param class? kindling.Class
---@return table
function object.state(self, class)
  if class and (getmetatable(self) ~= class or not states[self]) then
    error(("expected a %s: call its methods with a colon"):format(class.__name), 3)
  end
  return states[self]
end

---Raises for a key that `types` lacks, or a value of another type.
---@param options table?
---@param types table<string, string> such as "string|function"; "integer" is a type too
---@return table
function object.check_options(options, types)
  if type(options or {}) ~= "table" then error(("the options must be a table, got %s"):format(type(options)), 3) end
  for key, value in pairs(options or {}) do
    if not types[key] then error(("unknown option '%s'"):format(key), 3) end
    if not (types[key]:find(type(value), 1, true) or types[key] == math.type(value)) then
      error(("the option '%s' must be %s, got %s"):format(key, types[key]:gsub("|", " or "), type(value)), 3)
    end
  end
  return options or {}
end

return object
