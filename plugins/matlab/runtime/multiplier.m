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
end
