local adapter = require "spec.adapters.matlab"
local awkward = require "spec.support.awkward"
local behaviour = require "spec.support.behaviour"

describe("emitted Matlab", function()
  for _, name in ipairs(behaviour.names()) do
    it("passes the suite for " .. name, function() behaviour.check_sample(name, adapter) end)
  end

  it("keeps the user's names and title apart from the language's", function()
    for _, description in ipairs(awkward.descriptions()) do
      behaviour.check({ (select(2, behaviour.algorithms(description))) }, adapter, { restarts = false })
    end
  end)
end)
