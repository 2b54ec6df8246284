-- Which of the studied algorithms to take, and why. It goes by counted work, since times differ from run to run.
local ranking = require "kindling.ranking"

---@class kindling.Verdict
---@field choice? kindling.Study absent if none converged
---@field parallel? kindling.Study one with less waiting that converges too
---@field headline string
---@field reasons string[]

-- An algorithm is safe if it can go this far below the tolerance. Work within this factor counts as equal.
local MARGIN, SIMILAR_WORK = 10, 1.05

local function filtered(studies, keep)
  local kept = {}
  for _, study in ipairs(studies) do kept[#kept + 1] = keep(study) and study or nil end
  return kept
end

-- The first of those with the least key.
local function least(studies, key)
  local best
  for _, study in ipairs(studies) do
    if not best or ranking.before(key(study), key(best)) then best = study end
  end
  return best
end

local function by_work(study) return { study.work } end

local function by_accuracy(study) return { study.accuracy } end

local function by_waiting(study)
  local cost = study.algorithm.cost
  return { cost.reductions, cost.overlapped and 0 or 1, study.work }
end

local function cheapest(studies)
  local bound = SIMILAR_WORK * least(studies, by_work).work
  local similar = filtered(studies, function(study) return study.work <= bound end)
  local reach = MARGIN * least(similar, by_accuracy).accuracy
  return filtered(similar, function(study) return study.accuracy <= reach end)[1]
end

local function without_choice(studies, tol)
  local best = least(studies, by_accuracy)
  local reason = not best and "None could be run."
    or ("The most accurate is %s, at %.1e. %s"):format(best.name, best.accuracy,
      best.unsettled and "It ran out of steps: raise --maxit, or take a preconditioned method."
      or "Loosen --tol, or take another method.")
  return { headline = ("No algorithm reaches %g."):format(tol), reasons = { reason } }
end

local function first_reason(choice, pool, has_margin, tol)
  local reaches = ("It converges in %d step%s, and can reach %.1e."):format(choice.iter, choice.iter == 1 and "" or "s",
    choice.accuracy)
  local how = has_margin and "with a digit to spare" or "at all"
  if #pool == 1 then return ("%s No other gets to %g %s."):format(reaches, tol, how) end
  return ("%s Of the %d that get to %g %s, it does %s work."):format(reaches, #pool, tol, how,
    choice.work == least(pool, by_work).work and "the least" or "nearly the least")
end

local function parallel_reason(verdict, pool, studies)
  local choice = verdict.choice
  local function waits_less(study)
    local cost, own = study.algorithm.cost, choice.algorithm.cost
    return study.algorithm.description == choice.algorithm.description and not cost.grows
      and (cost.reductions < own.reductions or cost.overlapped and not own.overlapped)
  end
  verdict.parallel = least(filtered(pool, waits_less), by_waiting)
  if verdict.parallel then
    local cost = verdict.parallel.algorithm.cost
    return ("On a cluster, try %s: its reductions a step are %d in place of %d%s, and it can reach %.1e.")
      :format(verdict.parallel.name, cost.reductions, choice.algorithm.cost.reductions,
        cost.overlapped and ", overlapped with the product" or "", verdict.parallel.accuracy)
  end
  return #filtered(studies, waits_less) > 0 and "The forms that wait less do not get there as safely." or nil
end

---@param all kindling.Study[] in the default order
---@param tol number
---@return kindling.Verdict
return function(all, tol)
  local studies = filtered(all, function(study) return not study.problem end)
  local converged = filtered(studies, function(study) return study.flag == 0 end)
  if #converged == 0 then return without_choice(studies, tol) end
  local safe = filtered(converged, function(study) return study.accuracy * MARGIN <= tol end)
  local pool = #safe > 0 and safe or converged
  local choice = cheapest(pool)
  local verdict = { choice = choice, headline = ("Take %s."):format(choice.name),
    reasons = { first_reason(choice, pool, #safe > 0, tol) } }
  verdict.reasons[2] = parallel_reason(verdict, pool, studies)
  if #converged < #all then
    local failed = #all - #converged
    table.insert(verdict.reasons, ("%d of the %d did not get to the tolerance."):format(failed, #all))
  end
  return verdict
end
