// A node's QP, by the solvers in the seats, and its cut.
#include "search.hpp"

namespace engine {

Search::Relaxation Search::relax(bool leaf) {
  ++iterations_, at_plan_basis_ = false;
  Relaxation relaxed = settings_.outside_subproblem ? outside_qp() : checked_qp();
  if (settings_.outside_subproblem || (settings_.outside_farkas && relaxed.outcome == Outcome::infeasible)) {
    if (!settings_.outside_subproblem) relaxed = outside_qp();
    if (!decisive(relaxed)) ++fallbacks_, relaxed = checked_qp();
  } else if (leaf && !decisive(relaxed) && relaxed.outcome != Outcome::unbounded) {
    ++fallbacks_, relaxed = outside_qp();
  }
  const bool enumerated = layout.has_lattice && enumerable_ == layout.n_groups;  // then no later node needs the cut
  if (relaxed.outcome <= Outcome::infeasible && !enumerated && pool.wants_more()) new_cuts_ += pool.add(lam_, cut_);
  if (settings_.progress) settings_.progress(iterations_, lower_bound(), cost_, pool.count());
  return relaxed;
}

// The engine's own QP. An answer that its cut does not bear out is solved again from scratch.
Search::Relaxation Search::checked_qp() {
  const double budget = cutoff_ - V0_;
  const Relaxation relaxed = own_qp(budget + 1e-9 * std::abs(budget));
  const double value = V0_ + qp_.objective();
  const bool loose = relaxed.outcome == Outcome::optimal &&
                     value - relaxed.bound > 0.1 * (value - cutoff_for(value)) + rounding(relaxed);
  if (decisive(relaxed) && !loose) return relaxed;
  qp_.restart();
  return own_qp(INF);
}

Search::Relaxation Search::own_qp(double cutoff) {
  const Outcome outcome = qp_.solve(node_.limit.data(), cutoff, watch);
  if (outcome > Outcome::infeasible) return {outcome};
  node_.to_rows(qp_.certificate, lam_);
  cut_.make(lam_, outcome != Outcome::infeasible, &qp_.residual);
  return {outcome, V0_ + cut_.bound(lam_, node_.rhs.data(), prices), qp_.basis.v.data(), qp_.basis.activity.data()};
}

Search::Relaxation Search::outside_qp() {
  double* v = outside_v_.data();
  const Outcome outcome = settings_.oracle(node_.rhs.data(), watch.left(), v, outside_lam_.data(), fallbacks_);
  if (outcome == Outcome::failed) return {watch.left() <= 0 ? Outcome::late : outcome};
  lam_.count = 0;
  for (int r = 0; r < layout.n_rows; ++r)
    if (outside_lam_[r] > 0 && outside_lam_[r] < INF) lam_.push(r, outside_lam_[r]);
  cut_.make(lam_, outcome == Outcome::optimal);
  layout.directions.panels.multiply(v, outside_activity_.data());
  return {outcome, V0_ + cut_.bound(lam_, node_.rhs.data(), prices), v, outside_activity_.data()};
}

bool Search::decisive(const Relaxation& relaxed) const {
  return relaxed.bound >= cutoff_ || relaxed.outcome == Outcome::optimal || relaxed.outcome == Outcome::late;
}

// How far rounding, and the margin against it, can leave the last cut's bound below the QP's value.
double Search::rounding(const Relaxation& relaxed) const {
  double terms = std::abs(V0_) + cut_.g * cut_.g + cut_.size * prices.p_size;
  for (int j = layout.directions.n_w; j < layout.directions.n; ++j) terms += std::abs(prices.c[j] * relaxed.v[j]);
  return 1e-11 * terms;
}

}  // namespace engine
