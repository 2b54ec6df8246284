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
end
