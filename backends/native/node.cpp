#include "node.hpp"

#include "tuning.hpp"

namespace engine {

Node::Node(const Layout& L)
    : rhs(L.S_panels.height), limit(2 * L.directions.count), L_(L), base_(L.S_panels.height),
      loosest_(L.entry_row.size()), taken_(L.n_rows), domain_(L.n_groups) {
 gain_.resize(L.n_literals), seen_.resize(L.n_literals);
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

int Node::fit(const double* activity, double noise, int32_t* modes, double* distance) {
  activity_ = activity, noise_ = noise;
  std::fill(taken_.begin(), taken_.end(), 0.0);
  int branch = -1;
  double best = 0, scale = 1, trial[64];
  const double decay = knob(0, 1);
  for (int g = 0; g < L_.n_groups; ++g) {
    modes[g] = lowest(domain_[g]);
    if (decided(domain_[g])) continue;
    const double miss = nearest_mode(g, modes[g], trial);
    if (miss <= 0) {
      for (int e = L_.first_entry[g]; e < L_.first_entry[g + 1]; ++e)
        taken_[L_.entry_row[e]] += loosest_[e] - L_.table[L_.entry_table[e] + modes[g]];
    } else {
      double score = miss;
      if (knob(12, 1) && all_seen_ > 0) {
        double first = INF, second = INF;
        for (Modes left = domain_[g]; left; left &= left - 1) {
          const int l = L_.first_literal[g] + lowest(left);
          const double rate = seen_[l] > 0 ? gain_[l] / seen_[l] : knob(14, 1) * all_gain_ / all_seen_;
          const double gain = (rate + 1e-6 * all_gain_ / all_seen_ + 1e-300) * std::pow(std::max(trial[lowest(left)], 1e-12), knob(13, 0));
          second = std::min(second, std::max(first, gain)), first = std::min(first, gain);
        }
        score = std::pow(first, knob(15, 0.5)) * std::pow(second, 1 - knob(15, 0.5));
      }
      if (branch < 0 || score * scale > best) best = score * scale, branch = g, std::copy_n(trial, L_.n_modes(g), distance);
      scale *= decay;
      if (scale == 0) break;
    }
  }
  return branch;
}

void Node::observe(int l, double distance, double gain) {
  const double d = std::pow(std::max(distance, 1e-12), knob(13, 0));
  gain_[l] = knob(16, 0.9) * gain_[l] + gain, seen_[l] = knob(16, 0.9) * seen_[l] + d;
  all_gain_ = 0.99 * all_gain_ + gain, all_seen_ = 0.99 * all_seen_ + d;
}

// A mode's distance is the most by which it tightens a row beyond that row's slack.
double Node::nearest_mode(int group, int32_t& mode, double* distance) const {
  const int n_modes = L_.n_modes(group);
  std::fill_n(distance, n_modes, -INF);
  for (int e = L_.first_entry[group]; e < L_.first_entry[group + 1]; ++e) {
    const int r = L_.entry_row[e], side = L_.row_side[r];
    const double free = side < 0 ? rhs[r] + L_.row_loose[r]
                                 : std::max(rhs[r] - (side % 2 ? -1 : 1) * activity_[side / 2], 0.0) +
                                       2 * L_.directions.tight[side / 2] + noise_;
    const double* table = &L_.table[L_.entry_table[e]];
    for (int m = 0; m < n_modes; ++m)
      if (table[m] < loosest_[e]) distance[m] = std::max(distance[m], loosest_[e] - table[m] - (free - taken_[r]));
  }
  for (Modes left = domain_[group]; left; left &= left - 1)
    if (distance[lowest(left)] < distance[mode]) mode = lowest(left);
  return distance[mode];
}

}  // namespace engine
