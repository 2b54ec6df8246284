// Usage: eigen_steps MATRIX.mtx STEPS
// Prints the processor seconds of that many steps of Eigen's CG for b = A e: the least over its ways to store A.
#include <Eigen/IterativeLinearSolvers>
#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <unsupported/Eigen/SparseExtra>

template <int Order, int Part> static double seconds(const Eigen::SparseMatrix<double> &whole, int steps) {
  Eigen::SparseMatrix<double, Order> matrix = whole;
  if (Part == Eigen::Lower) {
    matrix = whole.triangularView<Eigen::Lower>();
  }
  Eigen::VectorXd b = whole * Eigen::VectorXd::Ones(whole.cols());
  Eigen::ConjugateGradient<decltype(matrix), Part, Eigen::IdentityPreconditioner> cg(matrix);
  cg.setTolerance(0).setMaxIterations(steps);
  std::clock_t start = std::clock();
  Eigen::VectorXd x = cg.solve(b);
  double elapsed = double(std::clock() - start) / CLOCKS_PER_SEC;
  if (cg.iterations() != steps || !x.allFinite()) {
    std::fprintf(stderr, "Eigen stopped after %ld steps\n", long(cg.iterations()));
    std::exit(1);
  }
  return elapsed;
}

int main(int count, char **arguments) {
  Eigen::SparseMatrix<double> matrix;
  if (count != 3 || !Eigen::loadMarket(matrix, arguments[1])) {
    return 2;
  }
  int steps = std::atoi(arguments[2]);
  std::printf("%.6f\n", std::min(seconds<Eigen::RowMajor, Eigen::Lower | Eigen::Upper>(matrix, steps),
                                 seconds<Eigen::ColMajor, Eigen::Lower>(matrix, steps)));
}
