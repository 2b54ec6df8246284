% Calls the Matlab of every released description with all its arguments and outputs, and checks its equations.
n = 6;
A = toeplitz([4 -1 0 0 0 0]);
solution = (1:n)';
b = A * solution;
near = @(got, wanted) isequal(size(got), size(wanted)) && norm(got - wanted) < 1e-8;

% Each solver with its other arguments. The guess shows in the first residual.
guess = ones(n, 1);
solvers = {'bicg', {}; 'cg', {}; 'cg_nonsymmetric', {}; 'cgnr', {}; 'cr', {}; 'gauss_seidel', {}; 'gcr', {}; ...
           'jacobi', {}; 'pbicg', {tril(A)}; 'pcg', {@(r) r / 4}; 'richardson', {0.25}; 'sor', {1.1}; ...
           'steepest_descent', {}};
for i = 1:size(solvers, 1)
  [name, other] = solvers{i, :};
  [x, flag, relres, iter, resvec] = feval(['derived_' name], A, b, 1e-11, 500, other{:}, guess);
  assert(isequal(flag, 0) && near(x, solution) && relres <= 1e-11, 'wrong: %s', name);
  assert(numel(resvec) == iter + 1 && near(resvec(1), norm(b - A * guess)), 'wrong: the resvec of %s', name);
  [~, flag, ~, iter] = feval(['derived_' name], sparse(A), b, [], 1, other{:});
  assert(flag == 1 && iter == 1, 'wrong: the maxit of %s', name);
end
N = A + diag(1:n - 1, 1) / 4;
sides = struct('notransp', N, 'transp', N');
assert(near(derived_bicg(@(v, side) sides.(side) * v, N * solution, 1e-11), solution), 'wrong: bicg of a handle');

q = solution / norm(solution);
[K, flag] = derived_krylov(A, q, 3);
assert(isequal(flag, 0) && near(K, [q, A * q, A * A * q]), 'wrong: krylov');
for name = {'arnoldi', 'lanczos'}
  [Q, H, flag] = feval(['derived_' name{1}], A, q, 3);
  assert(isequal(flag, 0) && near(Q' * Q, eye(3)) && near(A * Q(:, 1:2), Q * H), 'wrong: %s', name{1});
end
[Q, D, flag] = derived_power(A, q, 3);
assert(isequal(flag, 0) && near(A * Q(:, 1:2), Q(:, 2:3) * D), 'wrong: power');
[U, V, B, flag] = derived_golub_kahan(N(:, 1:4), q, 3);
assert(isequal(flag, 0) && near(U' * U, eye(3)) && near(N(:, 1:4) * V, U * B), 'wrong: golub_kahan');
[Q, ~, flag] = derived_inverse_iteration(A, 2, q, 1e-11, 99);
assert(isequal(flag, 0) && near(A * Q(:, end), min(eig(A)) * Q(:, end)), 'wrong: inverse_iteration');

assert(near(derived_cholesky(A, 2), chol(A)'), 'wrong: cholesky');
[L, U] = derived_lu(N, 2);
assert(istril(L) && istriu(U) && near(L * U, N), 'wrong: lu');
[Q, R] = derived_qr(N(:, 1:4), 2);
assert(istriu(R) && near(Q' * Q, eye(4)) && near(Q * R, N(:, 1:4)), 'wrong: qr');
assert(near(derived_spd_system(A, b, 2), solution), 'wrong: spd_system');
assert(near(derived_triangular_system(L, L * solution, 2), solution), 'wrong: triangular_system');
assert(near(derived_triangular_inverse(U', 2), inv(U')), 'wrong: triangular_inverse');
assert(near(derived_lyapunov(L, L * A + A * L', 2), A), 'wrong: lyapunov');
assert(near(derived_sylvester(L, U, L * N + N * U, 2), N), 'wrong: sylvester');
[X, Y] = derived_coupled_sylvester(L, U, L * N + A * U, U', L', U' * N + A * L', 2);
assert(near(X, N) && near(Y, A), 'wrong: coupled_sylvester');
