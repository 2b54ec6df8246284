local matrix = require "kindling.matrix"
local reader = require "kindling.matrix.reader"
local shell = require "spec.support.shell"

local BANNER = "%%MatrixMarket matrix coordinate real general\n"
local TEXT = BANNER .. "2 2 3\n1 1 4\n2 1 0.5\n2 2 3\n"

local scratch
setup(function() scratch = shell.scratch() end)
teardown(function() scratch:remove() end)

local function output_of(command)
  local result = shell.run(command, scratch.path)
  assert(result.status == 0, result.err)
  return result.out
end

local function gzip(text) return output_of { "gzip", "-nc", scratch:write("plain", text) } end

local function rewritten(bytes) return matrix.format(assert(matrix.parse(bytes))) end

local function refusal(bytes)
  local value, message, status = matrix.read(scratch:write("a.gz", bytes))
  assert.same({ nil, 2 }, { value, status })
  return message:sub(#scratch.path + 2)
end

describe("a gzipped matrix", function()
  it("reads as the plain one, in any encoding", function()
    assert.equal(TEXT, rewritten(gzip(TEXT)))
    assert.equal(TEXT, rewritten(gzip("\xFF\xFE" .. TEXT:gsub(".", "%0\0"))))
  end)

  it("may have several members, and zeros behind them", function()
    assert.equal(TEXT, rewritten(gzip(TEXT:sub(1, 9)) .. gzip "" .. gzip(TEXT:sub(10)) .. ("\0"):rep(700)))
  end)

  it("has its faults and entries shown at their lines", function()
    assert.matches("^a.gz:3:3: the column index `7` .*\n1 7 1\n  ^$", refusal(gzip(BANNER .. "2 2 1\n1 7 1\n")))
    assert.matches("^a.gz:1:1: the file is empty", refusal(gzip ""))
    assert.equal("a:4:1: here\n2 1 0.5\n^", reader.diagnose(assert(reader.parse(gzip(TEXT), "a")), 2, 1, "here"))
  end)

  it("is refused wherever it is cut", function()
    local packed = gzip(TEXT) .. gzip "% more\n"
    local boundary = #gzip(TEXT)
    for length = 2, #packed - 1 do
      if length ~= boundary then assert.matches("^a.gz: the gzip data ends too", refusal(packed:sub(1, length))) end
    end
  end)

  it("is refused wherever a byte is wrong, or something else follows", function()
    local packed = gzip(TEXT)
    -- The first ten bytes are a header, most of which means nothing to a reader.
    for i = 11, #packed do
      assert.matches("^a.gz: the gzip data", refusal(packed:sub(1, i - 1) .. string.char(packed:byte(i) ~ 0xFF)
        .. packed:sub(i + 1)))
    end
    assert.matches("^a.gz: the gzip data is corrupt", refusal(packed .. "2 2 1\n"))
  end)

  it("is read past the first block, also from a pipe", function()
    math.randomseed(3)
    local lines, sum = {}, 0
    for i = 1, 200000 do
      local value = math.random(1 << 34)
      lines[i], sum = ("1 1 %d\n"):format(value), sum + value
    end
    local packed = gzip(BANNER .. "1 1 200000\n" .. table.concat(lines))
    assert.is_true(#packed > 1 << 20)
    assert.equal(sum, assert(matrix.read(scratch:write("long.gz", packed))):get(1, 1))
    local piped = shell.run(("cat %s/long.gz | LD_PRELOAD=%s bin/kindling solve cg /dev/stdin"):format(
      shell.quote(scratch.path), shell.quote(os.getenv "LD_PRELOAD" or "")))
    assert.matches("flag +0", piped.out .. piped.err)
  end)

  it("may be as long as its entries need", function()
    local packed = gzip(BANNER .. "1 1 400000\n") .. gzip(("1 1 0.5" .. (" "):rep(92) .. "\n"):rep(10000)):rep(40)
    assert.equal(200000, assert(matrix.parse(packed)):get(1, 1))
  end)

  it("reports lack of memory at every allocation, and leaks nothing", function()
    local path = scratch:write("a.gz", gzip(TEXT .. ("% long\n"):rep(20000)))
    assert.is_true(require("spec.support.hosts").numbers("unpacking.lua", path)[1] > 10)
  end)

  -- Each unpacks to 4 GiB. Linux gives the peak memory of a process as VmHWM.
  local LIMIT = ": the file unpacks to more than the limit of 32 MiB and 128 bytes for each entry"
  for name, case in pairs {
    ["more entries than claimed"] = { TEXT, "1 1 1.0\n", LIMIT },
    ["blank lines for entries"] = { BANNER .. "9 9 500000000\n", "\n", LIMIT },
    ["comments for entries"] = { BANNER .. "9 9 500000000\n", " %1\n", LIMIT },
    ["one endless entry"] = { BANNER .. "9 9 500000000\n1 1 ", "1", LIMIT },
    ["comments before the sizes"] = { BANNER, "%\n", LIMIT },
    ["too many entries"] = { BANNER .. "9 9 500000001\n", "1 1 1.0\n", ":2:5: the number of entries is `500000001`" },
    ["no banner"] = { "", "\0", ":1:1: there is no banner" },
  } do
    it("is refused without taking the memory for " .. name, function()
      local path = scratch:write("bomb.gz", gzip(case[1]) .. gzip(case[2]:rep((1 << 20) // #case[2])):rep(4096))
      local result = shell.lua { "-e", ([[
        local function peak() return tonumber(io.open "/proc/self/status":read "a":match "VmHWM:%%s*(%%d+)") end
        local before, _, message, status = peak(), require "kindling.matrix".read(%q)
        print((peak() - before) // 1024, status, message)]]):format(path) }
      local mebibytes, status, message = result.out:match "^(%d+)\t(%d)\t(.*)"
      assert.same({ "2", path .. case[3] }, { status, message:sub(1, #path + #case[3]) })
      assert.is_true(tonumber(mebibytes) < 100)
    end)
  end
end)

describe("a file of another kind", function()
  it("is named as a tar archive, also inside gzip and when it is long", function()
    for _, text in ipairs { TEXT, TEXT .. ("% long\n"):rep(200000) } do
      scratch:write("m.mtx", text)
      for _, options in ipairs { "--format=gnu -c", "--format=pax -c", "--format=v7 -c", "-cz" } do
        local archive = output_of("tar " .. options .. "f - m.mtx")
        assert.matches("^a.gz: the file is a tar archive; unpack it", refusal(archive))
      end
    end
  end)

  it("is named as Harwell-Boeing or Rutherford-Boeing", function()
    local function boeing(counts, kind)
      return ("%-72s%-8s\n%s\n%-14s%14d%14d%14d%14d\n%-16s%-16s%-20s\n 1 2 3\n 1 2\n 4.0 3.0\n"):format("Title", "KEY",
        ("%14d"):rep(#counts):format(table.unpack(counts)), kind, 2, 2, 2, 0, "(3I2)", "(2I2)", "(2F4.1)")
    end
    local harwell, rutherford = boeing({ 3, 1, 1, 1, 0 }, "RSA"), boeing({ 3, 1, 1, 1 }, "iua")
    for _, bytes in ipairs { harwell, rutherford, gzip(harwell), (harwell:gsub("\n", "\r\n")) } do
      assert.matches("^a.gz: the file is in the Harwell%-Boeing or Rutherford%-Boeing format; download", refusal(bytes))
    end
  end)

  it("is named by its packer", function()
    assert.matches("compressed with gzip twice; unpack", refusal(gzip(gzip(TEXT))))
    assert.matches("compressed with bzip2; unpack", refusal "BZh91AY&SY")
    assert.matches("compressed with zstd; unpack", refusal "\x28\xB5\x2F\xFD")
  end)
end)
