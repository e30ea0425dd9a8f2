// One node's relaxation: every row at its loosest right-hand side over the modes that are left.
#pragma once

#include "active_set.hpp"

namespace engine {

class Node {
 public:
  explicit Node(const Layout& layout);

  void set_parameters(const double* p);

  // Brings `rhs` and `limit` to this domain. False if a row without continuous variables cannot hold.
  bool relax(const Modes* domain);

  // Moves multipliers from the sides of the QP to the rows that set their limits.
  void to_rows(const Multipliers& on_sides, Multipliers& on_rows) const;

  // Looks for a mode of each group that the solution with this activity satisfies. Returns -1 with them in `modes`,
  // or else a group to branch on, with how far each of its modes is from fitting in `distance`.
  int fit(const double* activity, int32_t* modes, double* distance);

  // Records the share of the gap that choosing this literal closed. `fit` branches where that has been largest.
  void observe(int literal, double gain);
  void forget();

  Vector rhs, limit;

 private:
  void loosen(int group, Modes modes);
  double nearest_mode(int group, int32_t& mode, double* distance) const;
  double promise(int group) const;

  const Layout& L_;
  Vector base_, loosest_, taken_, gain_;
  std::vector<Modes> domain_;
  const double* activity_ = nullptr;
  double mean_gain_ = 0;
};

}  // namespace engine
