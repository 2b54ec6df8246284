-- Each command with each of its released flags, run in a folder that has b.mtx and x0.mtx for poisson:2.
-- `prints` is a pattern for what a flag must bring about, `writes` a file, and `status` is 0 unless it is given.
local SYSTEM = " --rhs b.mtx --x0 x0.mtx --tol 1e-4 --maxit 50 --set omega=1.1 --precision single --max-memory 1"
  .. " --restart 9 --max-length 3"

return {
  { "--help", prints = "emit" },
  { "emit -h", prints = "%-%-name" },
  { "list", prints = "cholesky" },
  { "list --emitters", prints = "fortran" },
  { "list sor --all --algorithm 1.2 --max-length 3", prints = "1%.2%.1" },
  { "list cg --best-by dots", prints = "1%.5%.%d" },
  { "derive sor --all --algorithm 1.2 --max-length 3", prints = "x_3 :=" },
  { "derive sor --json --best-by overlapped", prints = '"best":%s*"1%.1%.2"' },
  { [[explain cg "P' A P" --max-length 3]], prints = "Diagonal" },
  { "explain sor --algorithm 1.1 --best-by overlapped", prints = "1%.1%.2" },
  { "verify sor --all --algorithm 1.1 --max-length 3" },
  { "verify lu --best-by flops --parts 2" },
  { "list lu --parts 2", prints = "1%.5%.1" },
  { "derive lu --parts 2", prints = "L_21 :=" },
  { "explain lu --parts 2", prints = "L_21" },
  { "emit matlab sor --all --algorithm 1.2 --name mine --restart 9 -o out --max-length 3",
    writes = "out/mine_1_2_1.m" },
  { "emit c cg --best-by overlapped -o out", writes = "out/derived_cg.h" },
  { "emit fortran cholesky --recursive --parts 2 -o out", writes = "out/derived_cholesky.f90" },
  { "emit petsc cg", prints = "==> derived_cg%.h <==" },
  { "emit latex lu --option fragment --option only=worksheet --option allow=mat,vect", prints = "\\begin" },
  { "emit dot cg", prints = "digraph" },
  { "emit text sor", prints = "x_2 :=" },
  { "solve sor poisson:2 --algorithm 1.1 --best-by overlapped -o x.mtx" .. SYSTEM, writes = "x.mtx" },
  { "solve pcg poisson:4 --set M=jacobi --precision double --json", prints = '"flag":%s*0' },
  { "compare sor --matrix poisson:2 --all --algorithm 1.1 -o page.html" .. SYSTEM, writes = "page.html" },
  { "compare cg cr --matrix poisson:4 --best-by dots -o plot.svg", writes = "plot.svg" },
  { "solve cg poisson:4 --maxit 1", status = 1 },
  { "derive no_such_description", status = 2 },
}
