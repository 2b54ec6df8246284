-- Recognizes the files that are given for Matrix Market files by mistake, and says what to do with each.

-- By the first two bytes. One layer of gzip is off by now.
local PACKERS = { ["\x1F\x8B"] = "gzip twice", BZ = "bzip2", PK = "zip", ["\xFD7"] = "xz", ["\x28\xB5"] = "zstd" }
local TAR_BLOCK = 512

-- Old archives have no magic word, but each has the octal sum of its first block, in which the sum counts as spaces.
local function is_tar(head)
  local stated = #head >= TAR_BLOCK and head:sub(149, 156):match "^ *([0-7]+)[ \0]"
  if not stated then return false end
  local block, sum = head:sub(1, 148) .. (" "):rep(8) .. head:sub(157, TAR_BLOCK), 0
  for i = 1, TAR_BLOCK do sum = sum + block:byte(i) end
  return sum == tonumber(stated, 8)
end

-- A title; counts of lines; a type such as RSA, with the sizes; and Fortran formats.
local function is_boeing(head)
  return head:sub(1, 1024):lower():find "^[^\n]*\n[ %d]+\r?\n[rcipq][suhzr][ae] [ %d]+\r?\n *%(" ~= nil
end

---@param head string the file, or its start
---@return string? message
return function(head)
  if is_tar(head) then return "the file is a tar archive; unpack it with `tar -xf`, and give the .mtx file in it" end
  if is_boeing(head) then
    return "the file is in the Harwell-Boeing or Rutherford-Boeing format; "
      .. "download the matrix in the Matrix Market format, or convert it to that"
  end
  local packer = PACKERS[head:sub(1, 2)]
  return packer and ("the file is compressed with %s; unpack it first"):format(packer)
end
