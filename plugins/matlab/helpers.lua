-- The local functions that emitted files may call. A file gets those that it uses.
---@type { name: string, needs?: string[], text: string }[]
return {
  {
    name = "checked",
    text = [[
function value = checked(value, name, shape)
% A real, finite array of the given size, in double precision. A row may stand for a column.
  if ~(isnumeric(value) || islogical(value)) || ~isreal(value)
    error('kindling:type', '%s must be real and numeric.', name);
  end
  if shape(2) == 1 && isvector(value)
    value = full(value(:));
  end
  if ~isequal(size(value), shape)
    error('kindling:size', '%s must be %d x %d, but is %d x %d.', name, shape, size(value, 1), size(value, 2));
  end
  if ~all(isfinite(nonzeros(value)))
    error('kindling:finite', '%s must be finite.', name);
  end
  value = double(value);
end]],
  },
  {
    name = "checked_bound",
    needs = { "checked" },
    text = [[
function value = checked_bound(value, name, least, whole)
  value = checked(value, name, [1, 1]);
  if value < least
    error('kindling:range', '%s must be at least %d.', name, least);
  end
  if whole && value ~= fix(value)
    error('kindling:range', '%s must be a whole number.', name);
  end
end]],
  },
  {
    name = "multiplier",
    needs = { "through" },
    text = [[
function [direct, adjoint] = multiplier(A, name, shape, both)
% Functions that multiply by A and by its transpose.
  if isa(A, 'function_handle')
    [direct, adjoint] = through(A, name, shape, both);
    return;
  end
  adjoint = @(v) adjoint_times(A, v);
  direct = @(v) A * v;
  if issparse(A)
    % A sparse matrix is stored by columns, so the product with its transpose is the faster one.
    At = A';
    if shape(1) == shape(2) && nnz(At ~= A) == 0
      At = A;
    end
    direct = @(v) adjoint_times(At, v);
  end
end

function product = adjoint_times(A, v)
  product = full(A' * v);
end]],
  },
  {
    name = "factored",
    needs = { "through" },
    text = [[
function [direct, adjoint, singular] = factored(M, name, shape, both)
% Functions that solve with M and with its transpose. A triangular matrix needs no factors.
  if isa(M, 'function_handle')
    [direct, adjoint] = through(M, name, shape, both);
    singular = false;
    return;
  end
  M = sparse(M);
  pivots = full(diag(M));
  if nnz(M) == nnz(pivots)
    direct = @(v) v ./ pivots;
    adjoint = direct;
  elseif istril(M) || istriu(M)
    direct = @(v) M \ v;
    adjoint = @(v) M' \ v;
  else
    [L, U, P, Q] = lu(M);
    pivots = full(diag(U));
    direct = @(v) Q * (U \ (L \ (P * v)));
    adjoint = @(v) P' * (L' \ (U' \ (Q' * v)));
  end
  singular = any(pivots == 0);
end]],
  },
  {
    name = "through",
    text = [[
function [direct, adjoint] = through(handle, name, shape, both)
% A caller's function is told which product is wanted only by a method that needs both.
  direct = @(v) returned(handle(v), name, shape(1));
  adjoint = @(v) returned(handle(v, 'transp'), name, shape(2));
  if both
    direct = @(v) returned(handle(v, 'notransp'), name, shape(1));
  end
end

function v = returned(v, name, count)
  if ~iscolumn(v) || numel(v) ~= count
    error('kindling:size', 'The function %s must return a column of %d entries.', name, count);
  end
end]],
  },
  {
    name = "substitute",
    text = [[
function v = substitute(T, v, order)
% Solves a triangular system in the given order of rows. Unlike \, it lets a zero pivot show in the result.
  solved = zeros(size(v));
  for i = order
    solved(i) = (v(i) - T(i, :) * solved) / T(i, i);
  end
  v = solved;
end]],
  },
  {
    name = "bounded",
    text = [[
function yes = bounded(v, limit)
% No entry is NaN or above the limit in magnitude. The inner product is quicker, and nearly always decides.
  yes = sqrt(dot(v, v)) <= limit / 2 || all(abs(v) <= limit);
end]],
  },
  {
    name = "power_of_two",
    text = [[
function power = power_of_two(value)
  [~, exponent] = log2(value);
  power = pow2(exponent - 1);
end]],
  },
}
