function v = substitute(T, v, order)
% Solves a triangular system in the given order of rows. Unlike \, it lets a zero pivot show in the result.
  solved = zeros(size(v));
  for i = order
    solved(i) = (v(i) - T(i, :) * solved) / T(i, i);
  end
  v = solved;
end
