function run_calls(job_count, output_names)
% Makes each call of calls.txt with job_1, job_2, ..., and writes results.txt.
  global products
  names = strsplit(output_names);
  calls = read_calls();
  warning('off', 'all');
  file = fopen('results.txt', 'w');
  for job = 1:job_count
    f = str2func(sprintf('job_%d', job));
    for call = 1:size(calls, 1)
      outputs = cell(size(names));
      products = 0;
      try
        [outputs{:}] = f(calls{call, :});
        fprintf(file, 'ok products 1 1 %d', products);
        for i = 1:numel(names)
          write_output(file, names{i}, outputs{i});
        end
      catch problem
        if strcmp(problem.identifier, 'kindling:pivot')
          fprintf(file, 'pivot %s', strjoin(regexp(problem.message, '\d+', 'match')));
        elseif strncmp(problem.identifier, 'kindling:', 9)
          fprintf(file, 'error %s', problem.message);
        else
          rethrow(problem);
        end
      end
      fprintf(file, '\n');
    end
  end
  fclose(file);
end

function write_output(file, name, value)
  if isstruct(value)
    assert(all(cellfun(@isvarname, fieldnames(value))), 'a field has a name that Matlab refuses');
    cellfun(@(name, field) write_output(file, name, field), strsplit(name, ',')', struct2cell(value));
    return;
  end
  assert(isreal(value), '%s is complex', name);
  fprintf(file, ' %s %d %d%s', name, size(value), sprintf(' %.17g', full(value)));
end

function calls = read_calls()
  file = fopen('calls.txt');
  calls = cell(sscanf(fgetl(file), '%d')');
  for call = 1:size(calls, 1)
    for position = 1:size(calls, 2)
      numbers = sscanf(fgetl(file), '%f');
      value = reshape(numbers(4:end), numbers(2), numbers(3));
      switch numbers(1)
        case 1
          value = sparse(value);
        case 2
          value = @(v, varargin) product(value, v, position == 1, varargin{:});
        case 3
          value = @(v, varargin) inv(oriented(value, varargin{:})) * v;
      end
      calls{call, position} = value;
    end
  end
  fclose(file);
end

function A = oriented(A, mode)
  if nargin > 1 && strcmp(mode, 'transp')
    A = A';
  end
end

function y = product(A, v, counted, varargin)
  global products
  products = products + counted;
  y = oriented(A, varargin{:}) * v;
end
