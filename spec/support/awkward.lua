-- Descriptions whose names and title would break careless code.
local kindling = require "kindling"
local reading = require "spec.support.reading"

local awkward = {}

local TITLE = [[title: "100% a_b */ 'q' \"d\" & \\\nend\n{\n$omp parallel\r#error\nerror stop\u2028]]
  .. ("x"):rep(200) .. '"'

local function renamed(path, names)
  local text = reading.yaml(path):gsub("\nlatex:.*", "\n"):gsub("title:[^\n]*", "@"):gsub("%f[%w]%a%w*", names)
  return assert(kindling.parse((text:gsub("@", function() return TITLE end))))
end

-- Keywords, intrinsics, the names of the frame and of support code, the longest names, and names that differ in case.
function awkward.descriptions()
  local long = ("Long"):rep(10)
  return {
    renamed("iterative/pcg", { A = "size", b = "end", M = "TOL", X = "Flag", R = "Max", P = "DDOT", D = "N",
      U = "dp" }),
    renamed("iterative/pcg", { A = "history", b = "resvec", M = "iterate", X = "Iter", R = "Real", P = "Zeros",
      D = "If" }),
    renamed("iterative/gcr", { A = "a", b = "A", X = long, R = long:lower(), P = "J2", D = "Scale", U = "Capacity" }),
    renamed("iterative/sor", { A = "insist", b = "n", omega = "huge", D = "diag", L = "tril", U = "checked" }),
    renamed("iterative/arnoldi", { A = "M", Q = "Flag", H = "FLAG" }),
    renamed("iterative/golub_kahan", { A = "last", U = "Last_B", V = "end" }),
    renamed("direct/lu", { A = "info", L = "tril", U = "N" }),
    renamed("direct/coupled_sylvester",
      { A = "a", B = "A", C = "lda", D = "N0", E = "pivot", F = "block_size", X = "do" }),
    renamed("direct/spd_system", { A = long, b = "min", x = "MIN" }),
  }
end

return awkward
