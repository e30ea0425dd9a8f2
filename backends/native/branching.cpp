// What the search does with one node.
#include <tuple>

#include "search.hpp"

namespace engine {

namespace {
constexpr long ENUMERATION_STEPS = 20000;
}

// Closes the node or replaces it by its children. If a limit intervenes, its bound stays in current_.
void Search::visit(const Open& open) {
  current_ = open.bound;
  if (open.bound >= cutoff_) return close(open.bound);
  ++nodes_;

  pool.set_budget(cutoff_ - V0_);
  const long hits = pool.hits;
  const bool possible = pool.propagate(domain_.data());
  if (pool.hits != hits) closed_ = std::min(closed_, cutoff_);  // all that is known of what was struck
  if (!possible || !node_.relax(domain_.data())) return observe(open, INF), close(INF);
  if (stopped()) return;

  if (open.parent != last_solved_) frontier_.restore(open, qp_.basis);
  const bool leaf = std::all_of(domain_.begin(), domain_.begin() + layout.first_tally, decided);
  Relaxation relaxed = relax(leaf);
  ++last_solved_;
  if (relaxed.outcome == Outcome::late) return void(status_ = Status::time_limit);
  if (relaxed.outcome == Outcome::unbounded && leaf) return void(status_ = Status::unbounded);
  const double bound = current_ = std::max(open.bound, relaxed.bound);
  observe(open, bound);
  if (bound >= cutoff_) return close(bound);

  int group = -1;
  if (relaxed.outcome == Outcome::optimal) {
    group = node_.fit(relaxed.activity, modes_.data(), distance_);
    if (group < 0 ? settles(relaxed) : enumerate(relaxed)) return;
  }
  if (group >= 0) return branch(group, bound);

  // Rounding has left the node undecided. Its children may fare better, and a leaf gets a second opinion.
  if (!leaf) {
    std::fill_n(distance_, 64, 0.0);
    return branch(int(std::find_if_not(domain_.begin(), domain_.end(), decided) - domain_.begin()), bound);
  }
  if (relaxed.outcome == Outcome::optimal && !settings_.outside_subproblem) {
    ++fallbacks_, relaxed = outside_qp();
    if (relaxed.outcome == Outcome::late) return void(status_ = Status::time_limit);
    if (relaxed.outcome == Outcome::optimal && settles(relaxed)) return;
  }
  close(std::max(bound, relaxed.bound));  // if that stays below the cutoff, the solve ends inaccurate
}

void Search::close(double bound) { closed_ = std::min(closed_, bound), current_ = INF; }

// Tells the branching rule what share of the root's gap this node's choice has closed.
void Search::observe(const Open& open, double bound) {
  const double gap = cutoff_ - root_bound_;
  if (open.literal < 0)
    root_bound_ = bound;
  else if (0 < gap && gap < INF)
    node_.observe(open.literal, (std::min(bound, cutoff_) - open.bound) / gap);
}

// Offers the node's solution as a plan, and closes the node if that is its best. With a gap near 0, or a cost that is
// the small difference of large terms, the cut's safety margin alone can keep its bound below the cutoff.
bool Search::settles(const Relaxation& relaxed) {
  if (!offer(relaxed.v, modes_.data())) return false;
  const double bound = std::max(current_, relaxed.bound);
  if (bound >= cutoff_) return close(bound), true;
  if (candidate_.cost - bound > rounding(relaxed) + 1e-11 * candidate_.terms) return false;
  return close(candidate_.cost), true;
}

// Closes the node if enumeration can finish it. After giving up, that waits for nodes with fewer groups left.
bool Search::enumerate(const Relaxation& relaxed) {
  if (!enumerable_) return false;
  const int undecided = layout.n_groups - int(std::count_if(domain_.begin(), domain_.end(), decided));
  if (undecided > enumerable_) return false;
  const bool finished = enumeration_.run(
      domain_.data(), relaxed.v, lam_, cutoff_ - V0_, ENUMERATION_STEPS,
      [this](double value) { return cutoff_for(V0_ + value) - V0_; }, watch);
  // It pruned by its own value of each plan, so that must be the true cost, and precise beside the gap.
  const bool sound = !enumeration_.found || offer(enumeration_.v.data(), enumeration_.modes.data());
  const double error = enumeration_.found ? std::abs(V0_ + enumeration_.best - candidate_.cost) : 0;
  const double allowed = 1e-6 * settings_.gap * std::abs(cost_) + 1e-11 * (candidate_.terms + std::abs(V0_));
  if (finished && sound && !(error > allowed + 0.1 * settings_.absolute_gap))
    return close(std::max(current_, cutoff_)), true;
  enumerable_ = undecided - 1 - undecided / 8;
  return false;
}

// One child for each mode, or for each side of a tally, with the nearest on top.
void Search::branch(int group, double bound) {
  int order[64], count = 0;
  for (Modes left = domain_[group]; left; left &= left - 1) order[count++] = lowest(left);
  std::sort(order, order + count, [&](int a, int b) { return std::tie(distance_[a], a) < std::tie(distance_[b], b); });
  const bool tally = group >= layout.first_tally;
  if (tally) count = 2;
  const int basis = frontier_.save(qp_.basis, count);
  const Modes all = domain_[group], fewer = (Modes(2) << std::min(order[0], order[1])) - 1;
  while (count--) {
    const int choice = tally ? order[count] > order[1 - count] : order[count];
    domain_[group] = tally ? all & (choice ? ~fewer : fewer) : Modes(1) << choice;
    frontier_.push({bound, last_solved_, layout.first_literal[group] + choice, basis}, domain_.data());
  }
  current_ = INF;
}

}  // namespace engine
