// Times emitted solvers beside Eigen's and PETSc's, taking turns. Usage: sparse_solvers ROUNDS [MATRIX...]
// Prints lines of: matrix, method, contestant, and the least seconds.
#include <Eigen/IterativeLinearSolvers>
#include <cstdio>
#include <functional>
#include <map>
#include <omp.h>
#include <petscksp.h>
#include <random>
#include <string>
#include <vector>

#include "bicg.h"
#include "cg.h"
#include "pcg.h"

#define CHECK(call) PetscCallAbort(PETSC_COMM_SELF, call)

using Rows = Eigen::SparseMatrix<double, Eigen::RowMajor>;
using Eigen::VectorXd;
using Neighbours = std::function<std::vector<int>(int)>;
// It returns the seconds of one solve from x = 0.
using Contestant = std::function<double(const VectorXd &b, VectorXd &x)>;

static const int STEPS = 200;
static std::mt19937 generator;

static double uniform() { return generator() / 4294967296.0; }

// Diffusion with random coefficients on a graph, barely shifted. With `drift` it is not symmetric.
static Rows diffusion(int n, const Neighbours &later, double drift) {
  std::vector<Eigen::Triplet<double>> entries;
  generator.seed(1);
  for (int i = 0; i < n; i++) {
    entries.emplace_back(i, i, 1e-4 * uniform());
    for (int j : later(i)) {
      double weight = 0.1 + uniform(), forward = weight * (1 + drift);
      entries.insert(entries.end(), {{i, j, -forward}, {j, i, -weight}, {i, i, forward}, {j, j, weight}});
    }
  }
  Rows A(n, n);
  A.setFromTriplets(entries.begin(), entries.end());
  return A;
}

static Neighbours plane(int width, int n) {
  return [=](int i) {
    std::vector<int> later;
    if (i % width + 1 < width) {
      later.push_back(i + 1);
    }
    if (i + width < n) {
      later.push_back(i + width);
    }
    return later;
  };
}

static Neighbours cube(int side) {
  return [=](int i) {
    std::vector<int> later;
    for (int k = 14; k < 27; k++) {
      int x = i % side + k % 3 - 1, y = i / side % side + k / 3 % 3 - 1, z = i / side / side + k / 9 - 1;
      if (std::min({x, y, z}) >= 0 && std::max({x, y, z}) < side) {
        later.push_back((z * side + y) * side + x);
      }
    }
    return later;
  };
}

// From 1 to 8 edges to random nodes among the next `reach`.
static Neighbours irregular(int reach, int n) {
  return [=](int i) {
    std::vector<int> later;
    for (int count = 1 + generator() % 8; count > 0; count--) {
      later.push_back((i + 1 + generator() % reach) % n);
    }
    return later;
  };
}

static double timed(const std::function<void()> &work) {
  double start = omp_get_wtime();
  work();
  return omp_get_wtime() - start;
}

static void expect(bool holds, const std::string &complaint) {
  if (!holds) {
    std::fprintf(stderr, "%s\n", complaint.c_str());
    std::exit(1);
  }
}

// Everything counts: the checks, the choice of a layout, the preconditioner and the true residuals.
static Contestant emitted(const Rows &A, const std::string &method, int threads) {
  return [&A, method, threads](const VectorXd &b, VectorXd &x) {
    int n = A.rows(), steps = 0;
    const kindling_operator matrix = {A.outerIndexPtr(), A.innerIndexPtr(), A.valuePtr(), nullptr, nullptr};
    omp_set_num_threads(threads);
    double seconds = timed([&] {
      if (method != "pcg") {
        (method == "cg" ? cg : bicg)(n, &matrix, b.data(), x.data(), 0, STEPS, &steps, nullptr);
        return;
      }
      VectorXd diagonal = A.diagonal();
      Eigen::VectorXi indices = Eigen::VectorXi::LinSpaced(n + 1, 0, n);
      const kindling_operator M = {indices.data(), indices.data(), diagonal.data(), nullptr, nullptr};
      pcg(n, &matrix, b.data(), x.data(), 0, STEPS, &M, &steps, nullptr);
    });
    expect(steps == STEPS, "the emitted solver stopped early");
    return seconds;
  };
}

// The libraries get their matrices ready made, and in two forms where they can use symmetry.
template <int Order, int Part, class Preconditioner> static Contestant eigen(const Rows &whole, int threads) {
  Eigen::SparseMatrix<double, Order> A = whole;
  if (Part == Eigen::Lower) {
    A = whole.triangularView<Eigen::Lower>();
  }
  return [A, threads](const VectorXd &b, VectorXd &x) {
    Eigen::ConjugateGradient<Eigen::SparseMatrix<double, Order>, Part, Preconditioner> solver;
    Eigen::setNbThreads(threads);
    double seconds = timed([&] { x = solver.setTolerance(0).setMaxIterations(STEPS).compute(A).solve(b); });
    expect(solver.iterations() == STEPS, "Eigen stopped early");
    return seconds;
  };
}

static Contestant petsc(Mat A, const std::string &method) {
  return [A, method](const VectorXd &b, VectorXd &x) {
    Vec rhs, solution;
    KSP ksp;
    PC pc;
    PetscInt steps;
    CHECK(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, b.size(), b.data(), &rhs));
    CHECK(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, x.size(), x.data(), &solution));
    double seconds = timed([&] {
      CHECK(KSPCreate(PETSC_COMM_SELF, &ksp) || KSPSetOperators(ksp, A, A) || KSPGetPC(ksp, &pc));
      CHECK(KSPSetType(ksp, method == "bicg" ? KSPBICG : KSPCG) || PCSetType(pc, method == "pcg" ? PCJACOBI : PCNONE));
      // Without a preconditioner the natural norm is that of the residual, and costs nothing.
      CHECK(KSPSetNormType(ksp, method == "cg" ? KSP_NORM_NATURAL : KSP_NORM_UNPRECONDITIONED));
      CHECK(KSPSetTolerances(ksp, 0, 0, 1e300, STEPS) || KSPSolve(ksp, rhs, solution));
    });
    CHECK(KSPGetIterationNumber(ksp, &steps) || KSPDestroy(&ksp) || VecDestroy(&rhs) || VecDestroy(&solution));
    expect(steps == STEPS, "PETSc stopped early");
    return seconds;
  };
}

template <class Preconditioner> static void add_eigen(std::map<std::string, Contestant> &contestants, const Rows &A) {
  contestants["eigen_rows"] = eigen<Eigen::RowMajor, Eigen::Lower | Eigen::Upper, Preconditioner>(A, 1);
  contestants["eigen_threads"] = eigen<Eigen::RowMajor, Eigen::Lower | Eigen::Upper, Preconditioner>(A, 2);
  contestants["eigen_half"] = eigen<Eigen::ColMajor, Eigen::Lower, Preconditioner>(A, 1);
}

static void compete(const std::string &name, const std::string &method, Rows A, int rounds) {
  Mat whole, half = nullptr;
  int n = A.rows();
  CHECK(MatCreateSeqAIJWithArrays(PETSC_COMM_SELF, n, n, A.outerIndexPtr(), A.innerIndexPtr(), A.valuePtr(), &whole));
  std::map<std::string, Contestant> contestants = {
      {"emitted", emitted(A, method, 1)}, {"emitted_threads", emitted(A, method, 2)}, {"petsc", petsc(whole, method)}};
  if (method != "bicg") {
    CHECK(MatSetOption(whole, MAT_SYMMETRIC, PETSC_TRUE) || MatConvert(whole, MATSEQSBAIJ, MAT_INITIAL_MATRIX, &half));
    contestants["petsc_half"] = petsc(half, method);
    method == "cg" ? add_eigen<Eigen::IdentityPreconditioner>(contestants, A)
                   : add_eigen<Eigen::DiagonalPreconditioner<double>>(contestants, A);
  }
  VectorXd b = VectorXd::NullaryExpr(n, [] { return uniform() - 0.5; }), agreed;
  std::map<std::string, double> least;
  for (int round = 0; round < rounds * (n < 50000 ? 10 : 1); round++) {
    for (const auto &[who, solve] : contestants) {
      VectorXd x = VectorXd::Zero(n);
      double seconds = solve(b, x);
      least[who] = round == 0 ? seconds : std::min(least[who], seconds);
      agreed = agreed.size() ? agreed : x;
      // Rounding errors drive the iterates of BiCG apart.
      expect(method == "bicg" || (x - agreed).norm() <= 1e-3 * agreed.norm(), who + " has another answer for " + name);
    }
  }
  for (const auto &[who, seconds] : least) {
    std::printf("%s %s %s %.6f\n", name.c_str(), method.c_str(), who.c_str(), seconds);
  }
  std::printf("%s %s rows %d\n%s %s entries %ld\n", name.c_str(), method.c_str(), n, name.c_str(), method.c_str(),
              long(A.nonZeros()));
  CHECK(MatDestroy(&whole) || MatDestroy(&half));
}

// Bytes per second of an update in place, on vectors far larger than any cache.
static double bandwidth() {
  VectorXd x = VectorXd::Ones(40000000), y = x;
  double least = 1e9;
  for (int round = 0; round < 8; round++) {
    least = std::min(least, timed([&] { y += 0.5 * x; }));
  }
  expect(y.sum() == 5.0 * y.size(), "the update went wrong");
  return 24.0 * x.size() / least;
}

int main(int count, char **arguments) {
  const std::map<std::string, std::pair<int, Neighbours>> graphs = {
      {"plane_10000", {10000, plane(100, 10000)}},        {"plane_100000", {100000, plane(250, 100000)}},
      {"plane_1000000", {1000000, plane(1000, 1000000)}}, {"cube", {216000, cube(60)}},
      {"irregular", {200000, irregular(2000, 200000)}},   {"scattered", {200000, irregular(199999, 200000)}}};
  CHECK(PetscInitializeNoArguments());
  std::printf("memory update bandwidth %.0f\n", bandwidth());
  for (int i = 2; i < count; i++) {
    const auto &[n, later] = graphs.at(arguments[i]);
    for (std::string method : {"cg", "pcg", "bicg"}) {
      compete(arguments[i], method, diffusion(n, later, method == "bicg" ? 0.01 : 0), std::atoi(arguments[1]));
    }
  }
  return PetscFinalize();
}
