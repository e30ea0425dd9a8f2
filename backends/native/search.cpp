#include "search.hpp"

namespace engine {

namespace {
constexpr int HEADER = 11;
constexpr double DRIFT = 1e-8;  // a worn factorisation only weakens cuts, so it may serve for long
}  // namespace

Search::Search(Layout source, Settings settings)
    : layout(std::move(source)),
      prices{Vector(padded(layout.n_p)), Vector(padded(layout.directions.n))},
      pool(layout, prices, settings.max_cuts),
      settings_(std::move(settings)),
      qp_(layout.directions, DRIFT),
      node_(layout),
      cut_(layout),
      enumeration_(layout, prices),
      frontier_(layout, qp_.basis),
      lam_(layout.n_rows + layout.directions.n + 1),
      best_(layout),
      candidate_(layout),
      scratch_(std::max(layout.V.height, layout.C.height)),
      outside_v_(padded(layout.directions.n)),
      outside_lam_(layout.n_rows),
      outside_activity_(layout.directions.panels.height),
      domain_(layout.n_groups),
      modes_(layout.n_groups),
      best_modes_(layout.n_groups),
      last_modes_(layout.n_groups),
      plan_basis_(layout.directions) {}

void Search::solve(double time_limit, double max_iterations, const double* guess) {
  watch.start(time_limit);
  max_iterations_ = max_iterations;
  begin();
  if (guess) try_guess(guess);
  if (has_last_ && !layout.has_lattice) try_last_plan();
  for (int g = 0; g < layout.n_groups; ++g) domain_[g] = layout.all_modes(g);
  visit({current_});
  while (!frontier_.empty() && status_ == Status::optimal) visit(frontier_.pop(last_solved_, cutoff_, domain_.data()));
  finish();
}

// Brings the rows, the cost and the cuts to the new p. It also clears whatever an interrupted solve left.
void Search::begin() {
  const Layout& L = layout;
  if (!settings_.keep_cuts) reset();
  frontier_.clear();
  status_ = Status::optimal, cost_ = cutoff_ = closed_ = INF, root_bound_ = -INF;
  iterations_ = nodes_ = new_cuts_ = fallbacks_ = 0, enumerable_ = L.has_lattice ? L.n_groups : 0;

  const double* p = prices.p.data();
  prices.p_size = 0, V0_ = 0;
  L.V.multiply(p, scratch_.data());
  for (int j = 0; j < L.n_p; ++j) prices.p_size = std::max(prices.p_size, std::abs(p[j])), V0_ += p[j] * scratch_[j];
  node_.set_parameters(p);

  const int n_y = int(L.y_lower.size());
  double* c = prices.c.data() + L.directions.n_w;
  bool new_prices = !cost_known_;
  if (L.priced || new_prices) {
    L.C.multiply(p, scratch_.data());
    new_prices |= !std::equal(c, c + n_y, scratch_.data());
  }
  if (new_prices) {
    std::copy_n(scratch_.data(), n_y, c);
    prices.floor = 0;
    for (int j = 0; j < n_y; ++j) prices.floor += c[j] == 0 ? 0 : c[j] * (c[j] > 0 ? L.y_lower[j] : L.y_upper[j]);
    qp_.set_cost(prices.c.data(), node_.limit.data());
    cost_known_ = true, has_plan_basis_ = false;
  }
  pool.set_parameters(new_prices);
  current_ = V0_ + prices.floor;
}

void Search::try_guess(const double* guess) {
  const Layout& L = layout;
  for (int g = 0; g < L.n_groups; ++g) {
    domain_[g] = L.all_modes(g);
    for (int j : L.group_binaries[g]) domain_[g] &= guess[j] > 0.5 ? L.binary_modes[j] : ~L.binary_modes[j];
    if (!domain_[g]) domain_[g] = L.all_modes(g);  // inadmissible, or dominated by a mode that the QP will find
  }
  try_domain(true);
}

// The last plan's modes, as they were or a stage earlier: first the way that has lately been right.
void Search::try_last_plan() {
  const Layout& L = layout;
  if (has_plan_basis_ && !at_plan_basis_) qp_.basis = plan_basis_;
  for (bool second : {false, true}) {
    const bool shift = second != (shift_score_ > 0);
    bool same = true;  // as the incumbent
    for (int g = 0; g < L.first_tally; ++g) {
      const int mode = last_modes_[shift && L.later_group[g] >= 0 ? L.later_group[g] : g];
      domain_[g] = Modes(1) << mode, same &= mode == best_modes_[g];
    }
    for (int g = L.first_tally; g < L.n_groups; ++g) domain_[g] = L.all_modes(g);
    if (second && cost_ < INF && (same || std::abs(shift_score_) >= 3)) break;
    try_domain(second);
  }
}

// Dives for a plan within domain_. `screen` asks the pool first, which pays only for an unlikely domain.
void Search::try_domain(bool screen) {
  if (screen) pool.set_budget(cutoff_ - V0_);
  while (!stopped() && (!screen || pool.propagate(domain_.data())) && node_.relax(domain_.data())) {
    const Relaxation relaxed = relax(false);
    if (relaxed.outcome != Outcome::optimal) return;
    const int group = node_.fit(relaxed.activity, modes_.data(), distance_);
    if (group < 0) return void(offer(relaxed.v, modes_.data()));
    domain_[group] = Modes(1) << modes_[group];
  }
}

// Whether v with these modes is a plan. It becomes the incumbent if it is the best so far.
bool Search::offer(const double* v, const int32_t* modes) {
  if (!candidate_.build(v, prices.p.data(), modes)) return false;
  if (candidate_.cost < cost_) {
    cost_ = candidate_.cost, cutoff_ = cutoff_for(cost_);
    std::swap(best_.values, candidate_.values);
    std::copy_n(modes, layout.n_groups, best_modes_.begin());
    if (v == qp_.basis.v.data()) plan_basis_ = qp_.basis, has_plan_basis_ = at_plan_basis_ = true;
  }
  return true;
}

// A node whose bound reaches this cannot beat a plan of that cost by more than the gap.
double Search::cutoff_for(double cost) const {
  const double gap = std::max(settings_.gap * std::abs(cost), settings_.absolute_gap);
  return cost - std::max((1 - 1e-6) * gap - 1e-15 * std::abs(cost), 0.0);
}

double Search::lower_bound() const { return std::min({closed_, current_, cost_, frontier_.least_bound()}); }

bool Search::stopped() {
  if (iterations_ >= max_iterations_)
    status_ = Status::iteration_limit;
  else if (watch.late())
    status_ = Status::time_limit;
  return status_ != Status::optimal;
}

void Search::finish() {
  if (status_ == Status::unbounded)
    cost_ = INF, closed_ = -INF;
  else if (lower_bound() >= cutoff_)
    status_ = cost_ < INF ? Status::optimal : Status::infeasible;
  else if (status_ == Status::optimal)
    status_ = Status::inaccurate;
  if (cost_ < INF) {
    int kept = 0, moved = 0;  // which of the two guesses would have been nearer
    for (int g = 0; has_last_ && g < layout.first_tally; ++g)
      if (const int later = layout.later_group[g]; later >= 0)
        kept += best_modes_[g] == last_modes_[g], moved += best_modes_[g] == last_modes_[later];
    shift_score_ = std::clamp(shift_score_ + (moved > kept) - (moved < kept), -4, 4);
    last_modes_ = best_modes_, has_last_ = true;
  }
  seconds_ = watch.elapsed();
}

int Search::record_size() const { return HEADER + layout.n_p + (cost_ < INF ? best_.size : 0); }

void Search::write_record(double* record) const {
  const double rays = pool.count_rays();
  const double header[HEADER] = {double(status_),     double(cost_ < INF), cost_,   lower_bound(),
                                 double(iterations_), double(nodes_),      rays,    pool.count() - rays,
                                 double(new_cuts_),   double(fallbacks_),  seconds_};
  record = std::copy_n(prices.p.data(), layout.n_p, std::copy_n(header, HEADER, record));
  if (cost_ < INF) std::copy_n(best_.values.data(), best_.size, record);
}

void Search::learn(const Multipliers& lam, bool duals) {
  cut_.make(lam, duals);
  pool.add(lam, cut_);
}

void Search::reset() {
  pool.clear();
  qp_.restart();
  node_.forget();
  has_last_ = has_plan_basis_ = false, shift_score_ = 0;
}

}  // namespace engine
