-- Solvers whose guard has not the norm of the residual.
local reading = require "spec.support.reading"

local GUARD = "norm(R e_r)"

return {
  preconditioned = reading.yaml("iterative/pcg", GUARD, "norm(inv(M) R e_r)"),
  -- It has no value before the first step.
  lagging = reading.yaml("iterative/pcg", GUARD, "norm(P e_r)"),
  -- The norm of inv(M), from a small operand. V goes with the root of M.
  small = reading.yaml("iterative/pcg", GUARD, "norm(S e_r)", "pre:", "  V: [Output]\n  S: [Output, Diagonal]\npre:",
    "Diagonal[R' inv(M) R]", "Identity[V' inv(M) V]", "inv(M) R_", "inv(M) V_\n  - R = V S"),
  -- BiCG, with a shadow of length 1.
  product = reading.yaml("iterative/bicg", GUARD, "norm(A R e_r)", "Rt e_0 = R e_0", "Rt e_0 = R e_0 / norm(R e_0)"),
}
