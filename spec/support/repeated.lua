-- `count` copies of a format, one a line by default. In each, `#` is its number and `@` that of the one before.
return function(count, format, separator)
  local parts = {}
  for i = 1, count do parts[i] = format:gsub("#", i):gsub("@", i - 1) end
  return table.concat(parts, separator or "\n")
end
