function pivots = pivots_of(D)
% The diagonal as a column, of an empty matrix too.
  pivots = reshape(diag(D), [], 1);
end
