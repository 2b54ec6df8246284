-- The released choices that have changed, which is allowed only where a choice gave wrong results.
-- `choice` is "default" or a cost, and `reason` says on which input the released algorithm was wrong:
--   { description = "cg", choice = "default", now = "1.3.2", reason = "..." },
return {}
