function test_finite(result, name)
% The inputs are finite, so Inf or NaN in a result comes from overflow.
  if ~all(isfinite(result(:)))
    error('kindling:finite', 'The result %s is not finite: the computation has overflowed.', name);
  end
end
