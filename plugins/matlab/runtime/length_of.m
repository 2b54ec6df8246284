function count = length_of(vector, name)
% Other arguments are held to this length, so a matrix in place of the vector must be refused first.
  if ~isvector(vector) && ~isempty(vector)
    error('kindling:size', '%s must be a vector, but is %d x %d.', name, size(vector, 1), size(vector, 2));
  end
  count = numel(vector);
end
