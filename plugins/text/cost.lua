-- The name under which emitters of the first release know the costs in words.
return require "kindling.report.cost"
