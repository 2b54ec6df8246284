% Usage: octave-cli scripts/lint-matlab.m FILE...
% Parses Matlab files without running them. Syntax that only Octave has is an error, and so is any other warning.

% A quote after a value transposes it, and any other starts a string.
comment_or_string = '%[^\n]*|(?<![\w)\]}.''])''[^''\n]*''';
% What the parser takes without a warning.
octave_only = '[#"]|\<(end(if|for|while|switch|function|_\w+)|unwind_protect|until)\>';

failed = false;
for file = argv()'
  name = file{1};
  % Octave's own functions use its extensions, so none of them may be read while these warnings are on.
  lastwarn('');
  warning('on', 'Octave:language-extension');
  warning('on', 'Octave:missing-semicolon');
  __parse_file__(name);
  warning('off', 'Octave:language-extension');
  warning('off', 'Octave:missing-semicolon');
  failed = failed || ~isempty(lastwarn());

  code = regexprep(fileread(name), comment_or_string, '');
  [found, at] = regexp(code, octave_only, 'match', 'start');
  for i = 1:numel(found)
    fprintf(stderr, '%s:%d: %s is for Octave only\n', name, 1 + sum(code(1:at(i)) == newline), found{i});
    failed = true;
  end
end
exit(double(failed));
