function power = power_of_two(value)
% The largest power of two that is not above the value.
  [~, exponent] = log2(value);
  power = pow2(exponent - 1);
end
