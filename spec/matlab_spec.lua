local adapter = require "spec.adapters.matlab"
local behaviour = require "spec.support.behaviour"

describe("emitted Matlab", function()
  for _, name in ipairs(behaviour.names()) do
    it("passes the suite for " .. name, function() behaviour.check_sample(name, adapter) end)
  end
end)
