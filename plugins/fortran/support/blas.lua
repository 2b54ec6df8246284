-- Interfaces to the BLAS, so that the compiler checks each call.
local ROUTINES = {
  "ddot n x incx y incy", "dnrm2 n x incx", "daxpy n alpha x incx y incy",
  "dgemv trans m n alpha a lda x incx beta y incy", "dtrmv uplo trans diag n a lda x incx",
  "dtrsv uplo trans diag n a lda x incx", "dgemm transa transb m n k alpha a lda b ldb beta c ldc",
  "dsymm side uplo m n alpha a lda b ldb beta c ldc", "dsyrk uplo trans n k alpha a lda beta c ldc",
  "dsyr2k uplo trans n k alpha a lda b ldb beta c ldc", "dtrmm side uplo transa diag m n alpha a lda b ldb",
  "dtrsm side uplo transa diag m n alpha a lda b ldb",
}
local FUNCTIONS = { ddot = true, dnrm2 = true }
local TYPES = { "character, intent(in)", "integer, intent(in)", "real(dp), intent(in)", "real(dp), intent(inout)" }
local OPTIONS = { side = true, uplo = true, diag = true, trans = true, transa = true, transb = true }

-- A subroutine writes to its last array, which only a stride follows.
local function interface_of(routine)
  local name, list = routine:match "(%S+) (.*)"
  local written, declared = not FUNCTIONS[name] and list:match "(%S+) %S+$", { {}, {}, {}, {} }
  for word in list:gmatch "%S+" do
    local shape = word:find "^[xy]$" and "(*)" or word:find "^[abc]$" and ("(ld%s, *)"):format(word) or ""
    local is_real = shape ~= "" or word == "alpha" or word == "beta"
    table.insert(declared[OPTIONS[word] and 1 or word == written and 4 or is_real and 3 or 2], word .. shape)
  end
  local kind = FUNCTIONS[name] and "function" or "subroutine"
  local lines = { "interface", ("  %s %s(%s)"):format(FUNCTIONS[name] and "real(dp) function" or kind, name,
    (list:gsub(" ", ", "))), "    import :: dp" }
  for i, names in ipairs(declared) do
    if #names > 0 then lines[#lines + 1] = ("    %s :: %s"):format(TYPES[i], table.concat(names, ", ")) end
  end
  return ("%s\n  end %s %s\nend interface\n"):format(table.concat(lines, "\n"), kind, name)
end

local interfaces = {}
for i, routine in ipairs(ROUTINES) do interfaces[i] = interface_of(routine) end
return table.concat(interfaces, "\n")
