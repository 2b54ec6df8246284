% Solves Poisson's equation on a square with the solver from `kindling emit matlab cg -o .`
side = 100;
T = spdiags(ones(side, 1) * [-1 2 -1], -1:1, side, side);
A = kron(speye(side), T) + kron(T, speye(side));
b = ones(side^2, 1);

tol = 1e-8;
[x, flag, ~, iter] = derived_cg(A, b, tol, 1000);
relres = norm(b - A * x) / norm(b);
fprintf('%d unknowns: flag %d after %d steps, relative residual %.1e\n', numel(b), flag, iter, relres);
assert(flag == 0 && relres <= tol, 'the solver did not converge');
