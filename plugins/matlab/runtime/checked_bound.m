function value = checked_bound(value, name, least, whole)
% A number of at least `least`, and with `whole` a whole one.
  value = checked(value, name, [1, 1]);
  if value < least
    error('kindling:range', '%s must be at least %d.', name, least);
  end
  if whole && value ~= fix(value)
    error('kindling:range', '%s must be a whole number.', name);
  end
end
