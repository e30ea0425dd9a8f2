#include "enumeration.hpp"

namespace engine {

Enumeration::Enumeration(const Layout& L, const Prices& prices) : L_(L), T_(L.lattice), prices_(prices) {
  if (!L.has_lattice) return;
  stride_ = T_.start.height;
  modes.resize(L.n_groups), path_.resize(L.n_groups), separable_.resize(L.n_literals);
  v.resize(T_.v_start.height), origin_.resize(T_.v_start.height);
  states_.resize(size_t(L.n_groups + 1) * stride_), centre_.resize(stride_), weights_.resize(stride_);
}

bool Enumeration::run(const Modes* domain, const double* relaxed, const Multipliers& lam, double budget, long steps,
                      const std::function<double(double)>& tighten, Watch& watch) {
  domain_ = domain, tighten_ = &tighten, watch_ = &watch, budget_ = budget, steps_ = steps, found = false;
  const int n = padded(L_.directions.n);
  double* state = states_.data();  // the turned w, and the slacks, with the groups so far chosen
  T_.start.multiply(prices_.p.data(), state);
  T_.v_start.multiply(prices_.p.data(), origin_.data());
  T_.rotation.multiply(relaxed, centre_.data());

  // weights_ = (centre, -lam) gives the separable terms.
  weights_ = centre_;
  for (int e = 0; e < lam.count; ++e)
    if (const size_t r = lam.index[e]; r < T_.place.size() && T_.place[r] >= 0) weights_[T_.place[r]] -= lam.weight[e];
  double value = dot(weights_.data(), state, 0, stride_) - 0.5 * dot(centre_.data(), centre_.data(), 0, stride_) +
                 dot(prices_.c.data(), origin_.data(), 0, n);
  axpy(-1, centre_.data(), state, 0, stride_);
  for (int g = 0; g < L_.first_tally; ++g) {
    double least = INF;
    for (Modes left = domain[g]; left; left &= left - 1) {
      const int l = L_.first_literal[g] + lowest(left);
      separable_[l] = T_.step.times(l, weights_.data()) + (L_.linear ? T_.v_step.times(l, prices_.c.data()) : 0);
      least = std::min(least, separable_[l]);
    }
    for (Modes left = domain[g]; left; left &= left - 1) separable_[L_.first_literal[g] + lowest(left)] -= least;
    value += least;
  }

  const bool finished = descend(0, value);
  if (found) v = origin_;
  for (int g = 0; found && g < L_.first_tally; ++g) T_.v_step.add(L_.first_literal[g] + modes[g], 1, v.data());
  return finished;
}

bool Enumeration::descend(int group, double value) {
  if (group == L_.first_tally) {
    found = true, best = value, modes = path_, budget_ = (*tighten_)(value);
    return true;
  }
  if (--steps_ < 0 || (steps_ % 64 == 0 && watch_->late())) return false;
  const double* state = &states_[size_t(group) * stride_];
  double* next = &states_[size_t(group + 1) * stride_];
  const int first = L_.first_literal[group], squares = T_.first_square[group], rows = T_.first_row[group],
            end = T_.first_square[group + 1];
  std::pair<double, int> children[64];
  int count = 0;
  for (Modes left = domain_[group]; left; left &= left - 1) {
    const int mode = lowest(left);
    const double* step = T_.step[first + mode];
    double bound = value + separable_[first + mode], tightest = 0;
    for (int i = squares; i < rows; ++i) bound += 0.5 * (state[i] + step[i]) * (state[i] + step[i]);
    if (bound >= budget_) continue;
    for (int i = rows; i < end; ++i)
      tightest = std::min(tightest, state[i] + step[i]), bound -= weights_[i] * (state[i] + step[i]);
    if (tightest < 0 || bound >= budget_) continue;
    int place = count++;
    for (; place > 0 && children[place - 1].first > bound; --place) children[place] = children[place - 1];
    children[place] = {bound, mode};
  }
  for (int i = 0; i < count && children[i].first < budget_; ++i) {
    path_[group] = children[i].second;
    const double* step = T_.step[first + path_[group]];
    for (int j = end / W * W, size = T_.size; j < size; j += W) pack(next + j) = pack(state + j) + pack(step + j);
    if (!descend(group + 1, children[i].first)) return false;
  }
  return true;
}

}  // namespace engine
