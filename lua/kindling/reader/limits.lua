-- What the reader refuses. docs/reference/descriptions.md states each of these.
return {
  file_bytes = 256 * 1024,
  yaml_depth = 16,
  aliases = 256,
  expanded_bytes = 1024 * 1024, -- with aliases written out
  operands = 256,
  entries = 256, -- of one list, such as the equations
  name_length = 40,
  formula_bytes = 4096,
  parentheses = 20,
  formula_depth = 100,
  formula_nodes = 1000, -- with powers written out
  total_nodes = 100000, -- of all formulas
  premises = 16,
  exponent = 16,
  number = 1000000000, -- numerator or denominator
}
