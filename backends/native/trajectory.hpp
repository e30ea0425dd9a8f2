// A candidate plan, checked against the problem as it was declared. It mirrors ProblemData.evaluate.
#pragma once

#include "layout.hpp"

namespace engine {

class Trajectory {
 public:
  explicit Trajectory(const Layout& L)
      : size((L.horizon + 1) * L.nx + L.n_inputs + L.n_binaries),
        values(L.Z.height + L.n_binaries),
        L_(&L),
        input_(L.directions.n + L.n_p),
        z_(std::max(L.stage.magnitude.stride, L.terminal.magnitude.stride)),
        product_(std::max(L.stage.matrix.height, L.terminal.matrix.height)) {}

  // Sets `values` and `cost`, and tells whether the plan satisfies every row.
  bool build(const double* v, const double* p, const int32_t* modes) {
    const Layout& L = *L_;
    std::copy_n(p, L.n_p, std::copy_n(v, L.directions.n, input_.begin()));
    L.Z.multiply(input_.data(), values.data());
    const double *x = values.data(), *u = x + (L.horizon + 1) * L.nx;
    double* delta = values.data() + size - L.n_binaries;
    for (int g = 0; g < L.n_groups; ++g)
      for (int j : L.group_binaries[g]) delta[j] = double(L.binary_modes[j] >> modes[g] & 1);

    cost = terms = 0;
    for (int k = 0; k <= L.horizon; ++k, x += L.nx, u += L.stage.nu, delta += L.stage.n_delta) {
      const StageCheck& stage = k < L.horizon ? L.stage : L.terminal;
      int n = 0;
      for (int i = 0; i < L.nx; ++i) z_[n++] = x[i];
      for (int i = 0; i < stage.nu; ++i) z_[n++] = u[i];
      for (int i = 0; i < stage.n_delta; ++i) z_[n++] = delta[i];
      for (int i = 0; i < L.n_known; ++i) z_[n++] = p[L.known[k * L.n_known + i]];
      stage.matrix.multiply(z_.data(), product_.data());
      const double *next = product_.data() + padded(stage.n_rows, 8), *weighted = next + L.nx;
      unsigned suspect = 0;
      for (int r = 0; r < stage.n_rows; r += W) suspect |= ~lanes((IntPack)(pack(&product_[r]) <= FEASIBILITY));
      if (suspect % (1 << WI) && !rows_hold(stage, k, n)) return false;
      for (int i = 0; k < L.horizon && i < L.nx; ++i)
        if (!(std::abs(next[i] - x[L.nx + i]) <= FEASIBILITY * (1 + std::abs(x[L.nx + i])))) return false;
      double stage_cost = 0;
      for (int i = 0; i < n; ++i) stage_cost += z_[i] * weighted[i];
      cost += stage_cost, terms += std::abs(stage_cost);
      if (k == L.horizon) break;
    }
    return std::abs(cost) < INF;
  }

  int size;
  Vector values;  // x, u, delta
  double cost = INF, terms = 0;

 private:
  static constexpr double FEASIBILITY = 0.9e-6;

  bool rows_hold(const StageCheck& stage, int k, int n) const {
    for (int r = 0; r < stage.n_rows; ++r) {
      double scale = 1;
      for (int i = 0; i < n; ++i) scale += stage.magnitude[r][i] * std::abs(z_[i]);
      if (!(product_[r] <= FEASIBILITY * scale) && (k > 0 || stage.at_start[r])) return false;
    }
    return true;
  }

  const Layout* L_;
  Vector input_, z_, product_;
};

}  // namespace engine
