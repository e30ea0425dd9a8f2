// Sphere decoding, for problems whose only decisions are binary. v is then an affine function of the modes, and
// the square of each w is known as soon as the groups up to its own are chosen.
//
// For any centre and any lam >= 0,
//
//     |w|^2 / 2 + c'y  =  |w - centre|^2 / 2  +  lam' slack  +  (terms that each depend on one group),
//
// and a partial choice is bounded by the squares and slacks that it fixes. With the solution and the duals of the
// node's QP, that bound starts at the QP's value, and a step costs a few additions where a QP costs pivots.
#pragma once

#include "pool.hpp"

namespace engine {

class Enumeration {
 public:
  Enumeration(const Layout& layout, const Prices& prices);

  // Searches the domain for modes with a value below `budget`, which `tighten` lowers after each find.
  // Returns whether it finished within `steps`. The best modes, if `found`, are in `modes`, and their v in `v`.
  bool run(const Modes* domain, const double* relaxed, const Multipliers& lam, double budget, long steps,
           const std::function<double(double)>& tighten, Watch& watch);

  bool found = false;
  Ints modes;
  Vector v;
  double best = INF;  // the value of those modes

 private:
  bool descend(int group, double value);

  const Layout& L_;
  const Lattice& T_;
  const Prices& prices_;
  int stride_;
  Vector states_, centre_, weights_, separable_, origin_;
  Ints path_;
  const Modes* domain_ = nullptr;
  const std::function<double(double)>* tighten_ = nullptr;
  Watch* watch_ = nullptr;
  double budget_ = INF;
  long steps_ = 0;
};

}  // namespace engine
