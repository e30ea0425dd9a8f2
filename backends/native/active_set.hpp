// A dual active-set method for   minimise |w|^2 / 2 + c'y   subject to   lower <= A v <= upper,   v = (w, y).
//
// It is Goldfarb and Idnani's method, extended to the semidefinite H = diag(I, 0). With k rows active it keeps a
// square matrix J = [J1 J2] such that
//
//     A_active J1 = I,    A_active J2 = 0,    J2' H J2 = I,    J1' H J2 = 0.
//
// Then v = J1 b - J2 J2' c solves the active rows, with multipliers m = -J1'(H v + c), and each change of the active
// set is a rank-one update of J. Without w it is the dual simplex method. J does not depend on the limits, so
// a solve starts from where the last one ended.
#pragma once

#include "layout.hpp"
#include "watch.hpp"

namespace engine {

enum class Outcome { optimal, cutoff, infeasible, unbounded, late, failed };

// Nonnegative weights on a few sides, or on a few rows.
struct Multipliers {
  Ints index;
  Vector weight;
  int count = 0;

  explicit Multipliers(int capacity) : index(capacity), weight(capacity) {}
  void push(int i, double value) { index[count] = i, weight[count++] = value; }
};

struct Basis {
  Vector J, m;               // m is positive at an upper limit and negative at a lower one
  Ints row;                  // one past the last direction is an artificial bound on a y
  Vector sign;               // 0 holds a free y at 0
  Vector v, activity, held;  // the last solution, A v, and the values that the active rows had there
  bool solved = false;       // whether those three belong to this basis
  int k = 0, artificial = 0;
  bool exact = true;  // J has had no update yet

  explicit Basis(const Directions& D)
      : J(size_t(D.n) * padded(D.n)), m(padded(D.n)), row(D.n), sign(m), v(m), activity(D.panels.height), held(m) {}
};

class ActiveSet {
 public:
  // A solve starts again from scratch if its relative error in stationarity is above `drift`.
  ActiveSet(const Directions& directions, double drift);

  // c has the length of v, and is zero on w. `limit` tells which sides exist.
  void set_cost(const double* c, const double* limit);
  void restart();

  // Stops early once the objective is above `cutoff`. Leaves the duals, or a Farkas ray, in `certificate`.
  Outcome solve(const double* limit, double cutoff, Watch& watch);

  double objective() const;

  Basis basis;
  Multipliers certificate;
  Vector residual;  // the certificate's combination of the rows, computed without J

 private:
  enum class Entry { added, ray };

  Outcome iterate(const double* limit, double cutoff, Watch& watch);
  bool drifted(Outcome outcome);

  double* column(int j) { return basis.J.data() + size_t(j) * stride_; }
  double target(int j) const;
  void classify(int j);

  bool still_solved();
  void solve_active_rows();
  bool restore_dual_feasibility(Watch& watch);
  int most_violated(bool by_index) const;
  Entry enter(int side);
  int first_blocker(double direction, double least_pivot, double& step);
  double clean_pivots();
  void add(int side, double multiplier, double length);
  void exchange(int j, int side, double multiplier, double violation);
  double curvature(int j);
  void drop(int j, double kappa);
  bool widen();
  bool push_out_artificials(const double* weights);
  void certify(const double* weights);

  void dots(int from, int to, const double* x, int begin, int end, double* out);
  void combine(int from, int to, const double* weights, double* out);
  void update(int from, int to, const double* weights, const double* x);

  const Directions& D_;
  double drift_;
  int n_, stride_;
  Vector c_, curved_, upper_, lower_, room_, threshold_, d_, h_, z_, wanted_, scratch_, rate_, signed_;
  Ints start_row_, start_sign_, picked_;
  bool linear_ = false, widened_ = false;
  double far_ = 0, noise_ = 0;  // where artificial bounds stand; the rounding error of an activity
};

}  // namespace engine
