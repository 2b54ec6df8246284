function test_diagonal(T, offset)
% Fails at the first zero on the diagonal, which has `offset` entries before it in the whole matrix.
  index = find(diag(T) == 0, 1);
  if ~isempty(index)
    error('kindling:pivot', 'The pivot at index %d is zero.', offset + index);
  end
end
