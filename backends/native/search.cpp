#include "search.hpp"

#include "tuning.hpp"

namespace engine {

namespace {
constexpr int HEADER = 11;
constexpr double SAVED_BYTES = 64e6;  // for the bases along the current branch
constexpr int SPARE_NODES = 4000;     // open nodes beyond what a depth-first search needs
constexpr long ENUMERATION_STEPS = 20000;
}  // namespace

Search::Search(Layout source, Settings settings)
    : layout(std::move(source)), prices{Vector(padded(layout.n_p)), Vector(padded(layout.directions.n))},
      pool(layout, prices, settings.max_cuts), settings_(std::move(settings)), qp_(layout.directions, 1e-8), node_(layout),
      cut_(layout), enumeration_(layout, prices), lam_(layout.n_rows + layout.directions.n + 1),
      best_(layout), candidate_(layout),
      scratch_(std::max({layout.V.height, layout.C.height, padded(layout.n_p)})), outside_v_(padded(layout.directions.n)),
      outside_lam_(layout.n_rows), outside_activity_(layout.directions.panels.height), modes_(layout.n_groups),
      best_modes_(layout.n_groups), last_modes_(layout.n_groups), domain_(layout.n_groups),
      plan_basis_(layout.directions) {
  const int slots = layout.n_literals + 1 + SPARE_NODES;
  domains_.resize(size_t(slots) * layout.n_groups), open_.reserve(slots), free_slots_.resize(slots);
  for (int i = 0; i < slots; ++i) free_slots_[i] = slots - 1 - i;
  const double bytes = 8.0 * qp_.basis.J.size() + 1;
  saved_.assign(size_t(std::clamp<double>(SAVED_BYTES / bytes, 1, layout.n_groups + knob(17, 256))), qp_.basis);
  users_.resize(saved_.size());
  for (int i = int(saved_.size()); i-- > 0;) free_bases_.push_back(i);
}

void Search::solve(double time_limit, double max_iterations, const double* guess) {
  watch.start(time_limit);
  max_iterations_ = max_iterations;
  begin();
  try_earlier_plans(guess);
  explore();
  finish();
}

void Search::begin() {
  const Layout& L = layout;
  if (!settings_.keep_cuts) reset();
  for (; !open_.empty(); open_.pop_back()) release(open_.back());
  status_ = Status::optimal, cost_ = cutoff_ = closed_ = INF;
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

// The first incumbent: the user's guess, then the last plan's modes, as they were or one stage on.
void Search::try_earlier_plans(const double* guess) {
  const Layout& L = layout;
  if (guess) {
    for (int g = 0; g < L.n_groups; ++g) {
      domain_[g] = L.all_modes(g);
      for (int j : L.group_binaries[g]) domain_[g] &= guess[j] > 0.5 ? L.binary_modes[j] : ~L.binary_modes[j];
      if (!domain_[g]) domain_[g] = L.all_modes(g);  // inadmissible, or dominated by a mode that the QP will find
    }
    try_modes(true);
  }
  if (!has_last_ || L.has_lattice) return;
  if (has_plan_basis_ && !plan_basis_current_) qp_.basis = plan_basis_;
  for (bool shift : {shift_score_ > 0, shift_score_ <= 0}) {
    for (int g = 0; g < L.n_groups; ++g) {
      const int source = shift ? L.later_group[g] : g;
      domain_[g] = source < 0 ? Modes(1) << last_modes_[g] : Modes(1) << last_modes_[source];
    }
    const bool second = shift != (shift_score_ > 0);
    if (second && cost_ < INF && (std::abs(shift_score_) >= 3 || std::equal(domain_.begin(), domain_.end(), best_modes_.begin(), [](Modes a, int b) { return a >> b & 1; }))) break;
    try_modes(second);
  }
}

bool Search::try_modes(bool screen) {
  if (screen) pool.set_budget(cutoff_ - V0_);
  while (!stopped() && (!screen || pool.propagate(domain_.data())) && node_.relax(domain_.data())) {
    const Relaxation relaxed = relax(false);
    if (relaxed.outcome != Outcome::optimal) break;
    const int group = node_.fit(relaxed.activity, modes_.data(), distance_);
    if (group < 0) return offer(relaxed.v, modes_.data());
    domain_[group] = Modes(1) << modes_[group];
  }
  return false;
}

void Search::explore() {
  for (int g = 0; g < layout.n_groups; ++g) domain_[g] = layout.all_modes(g);
  basis_of_ = -1;
  visit({current_, -1, -1, -1, -1});
  while (!open_.empty() && status_ == Status::optimal) visit(pop());
}

// Depth first, unless the dive has strayed far above the best open bound.
Search::Open Search::pop() {
  const bool room = free_slots_.size() > size_t(layout.n_literals) && free_bases_.size() > saved_.size() / 8;
  if (room && knob(8, 0.3) && open_.back().parent != basis_of_) {
    const auto best = std::min_element(open_.rbegin(), open_.rend(), [](auto& a, auto& b) { return a.bound < b.bound; });
    if (cutoff_ < INF && open_.back().bound - best->bound > knob(8, 0.3) * (cutoff_ - best->bound) && open_.back().bound < cutoff_)
      std::rotate(best.base() - 1, best.base(), open_.end());
  }
  const Open open = open_.back();
  open_.pop_back();
  std::copy_n(domains_.data() + size_t(open.slot) * layout.n_groups, layout.n_groups, domain_.begin());
  release(open);
  return open;
}

// The node's storage stays as it is until the next branching.
void Search::release(const Open& open) {
  free_slots_.push_back(open.slot);
  if (open.basis >= 0 && --users_[open.basis] == 0) free_bases_.push_back(open.basis);
}

// Closes the node or replaces it by its children. If a limit intervenes, its bound stays in current_.
void Search::visit(const Open& open) {
  auto close = [&](double bound) { closed_ = std::min(closed_, bound), current_ = INF; };
  current_ = open.bound;
  if (open.bound >= cutoff_) return close(open.bound);
  ++nodes_;
  pool.set_budget(cutoff_ - V0_);
  const long hits = pool.hits;
  const bool possible = pool.propagate(domain_.data());
  if (pool.hits != hits) closed_ = std::min(closed_, cutoff_);
  auto observe = [&](double bound) {
    if (open.literal >= 0 && cutoff_ - root_bound_ < INF) node_.observe(open.literal, (std::min(bound, cutoff_) - open.bound) / (cutoff_ - root_bound_));
  };
  if (!possible || !node_.relax(domain_.data())) return observe(INF), close(INF);
  if (stopped()) return;

  if (open.parent != basis_of_ && open.basis >= 0)
    users_[open.basis] ? void(qp_.basis = saved_[open.basis]) : std::swap(qp_.basis, saved_[open.basis]);
  const bool leaf = std::all_of(domain_.begin(), domain_.end(), decided);
  Relaxation relaxed = relax(leaf);
  basis_of_ = ++node_number_;
  if (relaxed.outcome == Outcome::late) return void(status_ = Status::time_limit);
  const double bound = current_ = std::max(open.bound, relaxed.bound);
  observe(bound);
  if (open.literal < 0) root_bound_ = bound;
  if (bound >= cutoff_) return close(bound);

  int group = -1;
  if (relaxed.outcome == Outcome::optimal) {
    group = node_.fit(relaxed.activity, modes_.data(), distance_);
    if (group < 0) {
      offer(relaxed.v, modes_.data());
      if (bound >= cutoff_) return close(bound);
      if (settles(relaxed)) return close(candidate_.cost);
    } else if (enumerate(relaxed)) {
      return close(std::max(bound, cutoff_));
    }
  }
  if (leaf && relaxed.outcome == Outcome::unbounded) return void(status_ = Status::unbounded);
  if (leaf && relaxed.outcome == Outcome::optimal && !settings_.outside_subproblem) {  // a second opinion
    ++fallbacks_, relaxed = outside_qp();
    if (relaxed.outcome == Outcome::optimal) offer(relaxed.v, modes_.data());
    if (relaxed.outcome == Outcome::optimal && settles(relaxed)) return close(candidate_.cost);
    return close(std::max(bound, relaxed.bound));
  }
  if (leaf) return close(bound);  // below the cutoff: the solve ends inaccurate unless a better plan turns up
  if (group < 0) {
    group = int(std::find_if_not(domain_.begin(), domain_.end(), decided) - domain_.begin());
    std::fill_n(distance_, 64, 0.0);
  }
  branch(group, bound);
  current_ = INF;
}

// One child for each mode, with the nearest on top.
void Search::branch(int group, double bound) {
  int basis = -1;
  if (!free_bases_.empty()) {
    basis = free_bases_.back(), free_bases_.pop_back();
    saved_[basis] = qp_.basis, users_[basis] = __builtin_popcountll(domain_[group]);
  }
  for (Modes left = domain_[group]; left;) {
    int farthest = lowest(left);
    for (Modes rest = left; rest; rest &= rest - 1)
      if (distance_[lowest(rest)] > distance_[farthest]) farthest = lowest(rest);
    left ^= domain_[group] = Modes(1) << farthest;
    open_.push_back({bound, basis, basis_of_, free_slots_.back(), layout.first_literal[group] + farthest});
    std::copy(domain_.begin(), domain_.end(), domains_.data() + size_t(free_slots_.back()) * layout.n_groups);
    free_slots_.pop_back();
  }
}

// Whether enumeration finished the node. After it gives up, it waits for nodes with fewer groups left.
bool Search::enumerate(const Relaxation& relaxed) {
  if (!enumerable_) return false;
  const int undecided = layout.n_groups - int(std::count_if(domain_.begin(), domain_.end(), decided));
  if (undecided > enumerable_) return false;
  const bool finished = enumeration_.run(domain_.data(), relaxed.v, lam_, cutoff_ - V0_, knob(10, ENUMERATION_STEPS),
                                         [this](double value) { return cutoff_for(V0_ + value) - V0_; }, watch);
  const bool sound = !enumeration_.found || offer(enumeration_.v.data(), enumeration_.modes.data());
  if (!finished || !sound) enumerable_ = undecided - 1 - undecided / 8;
  return finished && sound;
}

// Solves the node's QP and keeps its cut. An answer that its own cut does not bear out is solved again from scratch.
Search::Relaxation Search::relax(bool leaf) {
  ++iterations_, plan_basis_current_ = false;
  auto proved = [&](const Relaxation& r) {
    return r.bound >= cutoff_ || r.outcome == Outcome::optimal || r.outcome == Outcome::late;
  };
  Relaxation relaxed;
  if (settings_.outside_subproblem) {
    relaxed = outside_qp();
    if (!proved(relaxed)) ++fallbacks_, relaxed = own_qp(INF);
  } else {
    const double budget = cutoff_ - V0_;
    relaxed = own_qp(budget + 1e-9 * std::abs(budget));
    const double value = V0_ + qp_.objective();
    const bool slack = relaxed.outcome == Outcome::optimal && value - relaxed.bound > 0.1 * (value - cutoff_for(value)) + rounding(relaxed);
    if (slack || !proved(relaxed)) ++qp_.restarts, qp_.restart(), relaxed = own_qp(INF);
    if (relaxed.outcome == Outcome::infeasible && settings_.outside_farkas) {
      relaxed = outside_qp();
      if (!proved(relaxed)) ++fallbacks_, relaxed = own_qp(INF);
    } else if (!proved(relaxed) && leaf && relaxed.outcome != Outcome::unbounded) {
      ++fallbacks_, relaxed = outside_qp();
    }
  }
  const bool enumerated = layout.has_lattice && enumerable_ == layout.n_groups;  // then no later node needs the cut
  if (relaxed.outcome <= Outcome::infeasible && !enumerated && pool.wants_more()) new_cuts_ += pool.add(lam_, cut_);
  if (settings_.progress) settings_.progress(iterations_, lower_bound(), cost_, pool.count());
  return relaxed;
}

Search::Relaxation Search::own_qp(double cutoff) {
  const Outcome outcome = qp_.solve(node_.limit.data(), cutoff, watch);
  if (outcome > Outcome::infeasible) return {outcome, -INF, nullptr, nullptr};
  node_.to_rows(qp_.certificate, lam_);
  cut_.make(lam_, outcome != Outcome::infeasible, &qp_.residual);
  return {outcome, V0_ + cut_.bound(lam_, node_.rhs.data(), prices), qp_.basis.v.data(), qp_.basis.activity.data()};
}

Search::Relaxation Search::outside_qp() {
  const Outcome outcome = settings_.oracle(node_.rhs.data(), watch.left(), outside_v_.data(), outside_lam_.data(), fallbacks_);
  if (outcome == Outcome::failed) return {watch.left() <= 0 ? Outcome::late : outcome, -INF, nullptr, nullptr};
  lam_.count = 0;
  for (int r = 0; r < layout.n_rows; ++r)
    if (outside_lam_[r] > 0 && outside_lam_[r] < INF) lam_.push(r, outside_lam_[r]);
  cut_.make(lam_, outcome == Outcome::optimal);
  layout.directions.panels.multiply(outside_v_.data(), outside_activity_.data());
  return {outcome, V0_ + cut_.bound(lam_, node_.rhs.data(), prices), outside_v_.data(), outside_activity_.data()};
}

// Whether v with these modes is a plan. It becomes the incumbent if it is the best so far.
bool Search::offer(const double* v, const int32_t* modes) {
  if (!candidate_.build(v, prices.p.data(), modes)) return candidate_.cost = INF, false;
  if (candidate_.cost < cost_) {
    cost_ = candidate_.cost, cutoff_ = cutoff_for(cost_);
    std::swap(best_.values, candidate_.values);
    std::copy_n(modes, layout.n_groups, best_modes_.begin());
    if (v == qp_.basis.v.data()) plan_basis_ = qp_.basis, has_plan_basis_ = plan_basis_current_ = true;
  }
  return true;
}

// Whether the plan just offered is its node's optimum as far as doubles can tell: with a gap near 0, or a cost that
// is the small difference of large terms, the cut's safety margin alone can keep its bound below the cutoff.
bool Search::settles(const Relaxation& relaxed) const {
  return candidate_.cost - relaxed.bound <= rounding(relaxed) + 1e-11 * candidate_.terms;
}

double Search::rounding(const Relaxation& relaxed) const {
  double terms = std::abs(V0_) + cut_.g * cut_.g + cut_.size * prices.p_size;
  for (int j = layout.directions.n_w; j < layout.directions.n; ++j) terms += std::abs(prices.c[j] * relaxed.v[j]);
  return 1e-11 * terms;
}

double Search::cutoff_for(double cost) const {
  return cost - (1 - 1e-6) * std::max(settings_.gap * std::abs(cost), settings_.absolute_gap);
}

double Search::lower_bound() const {
  double bound = std::min({closed_, current_, cost_});
  for (const Open& open : open_) bound = std::min(bound, open.bound);
  return bound;
}

bool Search::stopped() {
  if (iterations_ >= max_iterations_) status_ = Status::iteration_limit;
  else if (watch.late()) status_ = Status::time_limit;
  return status_ != Status::optimal;
}

void Search::finish() {
  if (status_ == Status::unbounded) cost_ = INF, closed_ = -INF;
  else if (lower_bound() >= cutoff_) status_ = cost_ < INF ? Status::optimal : Status::infeasible;
  else if (status_ == Status::optimal) status_ = Status::inaccurate;
  if (cost_ < INF) {
    int kept = 0, moved = 0;  // which of the two guesses would have been nearer
    for (int g = 0; has_last_ && g < layout.n_groups; ++g)
      if (const int later = layout.later_group[g]; later >= 0)
        kept += best_modes_[g] == last_modes_[g], moved += best_modes_[g] == last_modes_[later];
    shift_score_ = std::clamp(shift_score_ + (moved > kept) - (moved < kept), -4, 4);
    last_modes_ = best_modes_, has_last_ = true;
  }
  counters[0] = qp_.pivots, counters[1] = qp_.restarts, counters[2] = pool.hits, counters[3] = enumeration_.visited;
  seconds_ = watch.elapsed();
}

int Search::record_size() const { return HEADER + layout.n_p + (cost_ < INF ? best_.size : 0); }

void Search::write_record(double* record) const {
  const double header[HEADER] = {double(status_), double(cost_ < INF), cost_, lower_bound(), double(iterations_), double(nodes_),
                                 double(pool.count_rays()), double(pool.count() - pool.count_rays()), double(new_cuts_),
                                 double(fallbacks_), seconds_};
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
