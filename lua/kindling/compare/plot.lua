-- Curves against the step count on a logarithmic axis, as SVG.
local escape = require("kindling.compare.markup").escape

---@class kindling.Series
---@field number integer
---@field label string
---@field color string
---@field shown boolean whether it stands out; the others are grey
---@field curve kindling.Point[]

---@class kindling.Plot
---@field title string
---@field series kindling.Series[]
---@field field string of the points
---@field dotted? string another field, drawn only for the series that stand out
---@field tol? number
---@field width integer
---@field height integer
---@field standalone? boolean with a legend, for a file of its own

-- In pixels: the margins around the axes, and the height of a line of the legend.
local LEFT, RIGHT, TOP, BOTTOM, LEGEND_LINE = 56, 18, 30, 42, 18
local MOST_DECADE_LABELS, MOST_DECADES_UP = 10, 6
local STYLE = [[
svg.plot{font:12px system-ui,sans-serif;fill:#333}
.plot .grid{stroke:#e6e6e6}.plot .tol{stroke:#333;stroke-dasharray:6 4}
.plot .series{fill:none;stroke:#ccc;stroke-linejoin:round}.plot .dotted{display:none;stroke-dasharray:1.5 3}
.plot .shown{stroke:currentColor;stroke-width:1.7}.plot .shown .dotted{display:inline;stroke-width:1.2}]]

local function is_drawn(value) return value and value > 0 and value < math.huge end

-- The last step, and the lowest and highest decade. Divergence is cut off, and so is a grey curve that goes on for
-- much longer than the others, so that neither flattens the rest.
local function extent(plot)
  local last, last_shown, low, high, start = 1, 1, math.huge, -math.huge, 0
  for _, series in ipairs(plot.series) do
    for _, point in ipairs(series.curve) do
      local decade = is_drawn(point[plot.field]) and math.log(point[plot.field], 10)
      if decade then
        last, low = math.max(last, point.iter), math.min(low, decade)
        if series.shown then last_shown, high = math.max(last_shown, point.iter), math.max(high, decade) end
        if point.iter <= 1 then start = math.max(start, decade) end
      end
    end
  end
  if low > high then low, high, last_shown = math.min(low, -1), 0, last end
  if is_drawn(plot.tol) then low = math.min(low, math.log(plot.tol, 10)) end
  low = math.floor(low) - (plot.dotted and 1 or 0)
  return math.min(last, 3 * last_shown // 2), low, math.max(math.ceil(math.min(high, start + MOST_DECADES_UP)), low + 1)
end

-- The least of 1, 2, 5, 10, 20, ... that parts the axis into at most 8.
local function tick_spacing(last)
  local power = 1
  while true do
    for _, factor in ipairs { 1, 2, 5 } do
      if last <= 8 * factor * power then return factor * power end
    end
    power = 10 * power
  end
end

local Canvas = {}
Canvas.__index = Canvas

function Canvas:add(format, ...) self[#self + 1] = format:format(...) end

-- Coordinates are whole tenths, so that no locale changes them.
local function tenths(value)
  local count = math.floor(10 * value + 0.5)
  return ("%s%d.%d"):format(count < 0 and "-" or "", math.abs(count) // 10, math.abs(count) % 10)
end

function Canvas:x(iter) return tenths(LEFT + self.width * iter / self.last) end

function Canvas:y(decade)
  local within = math.max(self.low - 1, math.min(decade, self.high + 1))
  return tenths(TOP + self.height * (self.high - within) / (self.high - self.low))
end

function Canvas:axes(title)
  local every = math.ceil((self.high - self.low) / MOST_DECADE_LABELS)
  for decade = self.low + -self.low % every, self.high, every do
    self:add('<path class="grid" d="M%d %sh%d"/>', LEFT, self:y(decade), self.width)
    self:add('<text x="%d" y="%s" dy="4" text-anchor="end">10<tspan dy="-5" font-size="9">%s</tspan></text>', LEFT - 6,
      self:y(decade), (tostring(decade):gsub("-", "−")))
  end
  for iter = 0, self.last, tick_spacing(self.last) do
    self:add('<path class="grid" d="M%s %dv%d"/>', self:x(iter), TOP, self.height)
    self:add('<text x="%s" y="%d" text-anchor="middle">%d</text>', self:x(iter), TOP + self.height + 16, iter)
  end
  self:add('<text x="%d" y="%d" text-anchor="middle">step</text>', LEFT + self.width // 2, TOP + self.height + 34)
  self:add('<text x="%d" y="18" font-weight="600" font-size="13">%s</text>', LEFT, escape(title))
end

function Canvas:path(curve, field)
  local points = {}
  for _, point in ipairs(curve) do
    local value = point[field]
    if is_drawn(value) then points[#points + 1] = self:x(point.iter) .. " " .. self:y(math.log(value, 10)) end
  end
  return #points > 0 and "M" .. table.concat(points, " ") or ""
end

function Canvas:series(plot, series)
  self:add('<g class="series%s" data-number="%d" color="%s"><title>%s</title>', series.shown and " shown" or "",
    series.number, series.color, escape(series.label))
  self:add('<path d="%s"/>', self:path(series.curve, plot.field))
  if plot.dotted then self:add('<path class="dotted" d="%s"/>', self:path(series.curve, plot.dotted)) end
  self:add "</g>"
end

function Canvas:legend(all)
  local y, x = TOP + LEGEND_LINE, LEFT + self.width - 12
  for _, series in ipairs(all) do
    if series.shown then
      self:add('<path d="M%d %dh-22" stroke="%s" stroke-width="2.5"/>', x, y - 4, series.color)
      self:add('<text x="%d" y="%d" text-anchor="end">%s</text>', x - 30, y, escape(series.label))
      y = y + LEGEND_LINE
    end
  end
end

---@param plot kindling.Plot
---@return string
return function(plot)
  local canvas = setmetatable({ width = plot.width - LEFT - RIGHT, height = plot.height - TOP - BOTTOM }, Canvas)
  canvas.last, canvas.low, canvas.high = extent(plot)
  canvas:add('<svg xmlns="http://www.w3.org/2000/svg" class="plot" id="%s" viewBox="0 0 %d %d" role="img"', plot.field,
    plot.width, plot.height)
  canvas:add('aria-label="%s">', escape(plot.title))
  canvas:add('<style>%s</style><rect width="100%%" height="100%%" fill="#fff"/>', STYLE)
  canvas:axes(plot.title)
  canvas:add('<clipPath id="%s-area"><rect x="%d" y="%d" width="%d" height="%d"/></clipPath>', plot.field, LEFT,
    TOP - 1, canvas.width, canvas.height + 2)
  canvas:add('<g clip-path="url(#%s-area)">', plot.field)
  -- What stands out is drawn last, and the first of those on top.
  for _, shown in ipairs { false, true } do
    for i = #plot.series, 1, -1 do
      if plot.series[i].shown == shown then canvas:series(plot, plot.series[i]) end
    end
  end
  canvas:add "</g>"
  if is_drawn(plot.tol) and math.log(plot.tol, 10) <= canvas.high then
    local y = canvas:y(math.log(plot.tol, 10))
    canvas:add('<path class="tol" d="M%d %sh%d"/><text x="%d" y="%s" dy="-5">tolerance</text>', LEFT, y, canvas.width,
      LEFT + 6, y)
  end
  if plot.standalone then canvas:legend(plot.series) end
  return table.concat(canvas, "\n") .. "\n</svg>\n"
end
