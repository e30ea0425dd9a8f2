#include "node.hpp"

namespace engine {

Node::Node(const Layout& L)
    : rhs(L.S_panels.height),
      limit(2 * L.directions.count),
      L_(L),
      base_(L.S_panels.height),
      loosest_(L.entry_row.size()),
      taken_(L.n_rows),
      gain_(L.n_literals, -1.0),
      domain_(L.n_groups) {
  for (int g = 0; g < L.n_groups; ++g) loosen(g, L.all_modes(g));
}

void Node::set_parameters(const double* p) {
  L_.S_panels.multiply(p, base_.data());
  rhs = base_;
  for (size_t e = 0; e < loosest_.size(); ++e) rhs[L_.entry_row[e]] += loosest_[e];
  std::fill(limit.begin(), limit.end(), INF);
  for (int r = 0; r < L_.n_rows; ++r)
    if (const int side = L_.row_side[r]; side >= 0) limit[side] = std::min(limit[side], rhs[r]);
}

bool Node::relax(const Modes* domain) {
  for (int g = 0; g < L_.n_groups; ++g)
    if (domain[g] != domain_[g]) loosen(g, domain[g]);
  return std::all_of(L_.zero_rows.begin(), L_.zero_rows.end(), [&](int r) { return rhs[r] >= -L_.row_loose[r]; });
}

void Node::loosen(int group, Modes modes) {
  domain_[group] = modes;
  for (int e = L_.first_entry[group]; e < L_.first_entry[group + 1]; ++e) {
    double loosest = -INF;
    for (Modes left = modes; left; left &= left - 1)
      loosest = std::max(loosest, L_.table[L_.entry_table[e] + lowest(left)]);
    if (loosest == loosest_[e]) continue;
    loosest_[e] = loosest;
    const int r = L_.entry_row[e], side = L_.row_side[r];
    rhs[r] = base_[r];
    for (int other : L_.row_entries[r]) rhs[r] += loosest_[other];
    if (side < 0) continue;
    limit[side] = INF;
    for (int member : L_.side_rows[side]) limit[side] = std::min(limit[side], rhs[member]);
  }
}

void Node::to_rows(const Multipliers& on_sides, Multipliers& on_rows) const {
  on_rows.count = 0;
  for (int e = 0; e < on_sides.count; ++e) {
    const int side = on_sides.index[e];
    for (int r : L_.side_rows[side])  // rows without binaries come first: their cuts hold more widely
      if (rhs[r] == limit[side]) {
        on_rows.push(r, on_sides.weight[e]);
        break;
      }
  }
}

int Node::fit(const double* activity, int32_t* modes, double* distance) {
  activity_ = activity;
  std::fill(taken_.begin(), taken_.end(), 0.0);
  int branch = -1;
  double best = -1, weight = 1, trial[64];
  for (int g = 0; g < L_.n_groups; ++g) {
    modes[g] = lowest(domain_[g]);
    if (decided(domain_[g])) continue;
    if (nearest_mode(g, modes[g], trial) <= 0) {
      for (int e = L_.first_entry[g]; e < L_.first_entry[g + 1]; ++e)
        taken_[L_.entry_row[e]] += loosest_[e] - L_.table[L_.entry_table[e] + modes[g]];
    } else {
      const double score = weight * promise(g);
      if (score > best) best = score, branch = g, std::copy_n(trial, L_.n_modes(g), distance);
      weight *= L_.patience;
    }
  }
  return branch;
}

// The product of the gains that its two cheapest modes have brought. A mode not yet seen counts as average,
// and a tally as the best, so that it is tried.
double Node::promise(int group) const {
  const bool tally = group >= L_.first_tally;  // its first two literals stand for fewer and more
  double first = INF, second = INF;
  for (Modes left = tally ? 3 : domain_[group]; left; left &= left - 1) {
    const double seen = gain_[L_.first_literal[group] + lowest(left)];
    const double gain = 1e-4 + (seen >= 0 ? seen : tally ? 1 : mean_gain_);
    second = std::min(second, std::max(first, gain)), first = std::min(first, gain);
  }
  return first * second;
}

void Node::observe(int literal, double gain) {
  double& mean = gain_[literal];
  mean = mean < 0 ? gain : mean + 0.1 * (gain - mean);
  mean_gain_ += 0.02 * (gain - mean_gain_);
}

void Node::forget() { std::fill(gain_.begin(), gain_.end(), -1.0), mean_gain_ = 0; }

// A mode's distance is the most by which it tightens a row beyond that row's slack.
double Node::nearest_mode(int group, int32_t& mode, double* distance) const {
  const int n_modes = L_.n_modes(group);
  std::fill_n(distance, n_modes, -INF);
  for (int e = L_.first_entry[group]; e < L_.first_entry[group + 1]; ++e) {
    const int r = L_.entry_row[e], side = L_.row_side[r];
    const double free = side < 0 ? rhs[r] + L_.row_loose[r]
                                 : std::max(rhs[r] - (side % 2 ? -1 : 1) * activity_[side / 2], 0.0) +
                                       2 * L_.directions.tight[side / 2];
    const double* table = &L_.table[L_.entry_table[e]];
    for (int m = 0; m < n_modes; ++m)
      if (table[m] < loosest_[e]) distance[m] = std::max(distance[m], loosest_[e] - table[m] - (free - taken_[r]));
  }
  for (Modes left = domain_[group]; left; left &= left - 1)
    if (distance[lowest(left)] < distance[mode]) mode = lowest(left);
  return distance[mode];
}

}  // namespace engine
