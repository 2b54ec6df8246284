function value = checked(value, name, shape)
% A real, finite array of the given size, in double precision. A row may stand for a column.
  if ~(isnumeric(value) || islogical(value)) || ~isreal(value)
    error('kindling:type', '%s must be real and numeric.', name);
  end
  if shape(2) == 1 && isvector(value)
    value = full(value(:));
  end
  if ~isequal(size(value), shape)
    error('kindling:size', '%s must be %d x %d, but is %d x %d.', name, shape(1), shape(2), ...
          size(value, 1), size(value, 2));
  end
  if ~all(isfinite(nonzeros(value)))
    error('kindling:finite', '%s must be finite.', name);
  end
  value = double(value);
end
