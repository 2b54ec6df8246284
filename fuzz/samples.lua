-- The text of every description in the checkout, as a source of seeds.
local files = require "kindling.files"

local texts = {}
for _, folder in ipairs { "specs/iterative", "specs/direct", "spec/descriptions" } do
  for _, name in ipairs(files.names(folder, "yaml")) do
    texts[#texts + 1] = assert(files.read(("%s/%s.yaml"):format(folder, name)))
  end
end
return texts
