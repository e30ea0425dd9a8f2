// Branch and Benders cut: one tree over the groups' modes, pruned by the pool and by relaxed subproblems.
//
// Nothing here trusts the QP. A node is pruned only by a cut computed from the multipliers and the rows, and a
// plan counts only once it has passed the declared rows. All memory is taken in the constructor.
#pragma once

#include "enumeration.hpp"
#include "node.hpp"
#include "trajectory.hpp"

namespace engine {

// In the order of benders.Status.
enum class Status { optimal, infeasible, time_limit, iteration_limit, unbounded, inaccurate };

struct Settings {
  double gap, absolute_gap;
  int max_cuts;
  bool keep_cuts;
  bool outside_subproblem, outside_farkas;  // seats that `oracle` fills

  // Another solver for the node with this right-hand side. It fills v and one multiplier for each row.
  std::function<Outcome(const double* rhs, double time_left, double* v, double* lam, int& fallbacks)> oracle;
  std::function<void(long iteration, double bound, double cost, int cuts)> progress;  // may be empty
};

class Search {
 public:
  Search(Layout layout, Settings settings);

  // Solves at prices.p. `guess` is null, or holds a value for each binary.
  void solve(double time_limit, double max_iterations, const double* guess);

  // The result in the layout of benders/_plan.py.
  int record_size() const;
  void write_record(double* record) const;

  void learn(const Multipliers& lam, bool duals);
  void reset();

  const Layout layout;
  Prices prices;
  Pool pool;
  Watch watch;
  long counters[8] = {};

 private:
  struct Open {
    double bound;
    int basis;  // the parent's, in saved_, or -1
    long parent;
    int slot;     // of its domain
    int literal;  // that its parent chose for it, or -1
  };
  struct Relaxation {
    Outcome outcome;
    double bound;
    const double *v, *activity;
  };

  void begin();
  void try_earlier_plans(const double* guess);
  bool try_modes(bool screen);
  void explore();
  Open pop();
  void release(const Open& open);
  void visit(const Open& open);
  void branch(int group, double bound);
  bool enumerate(const Relaxation& relaxed);
  Relaxation relax(bool leaf);
  Relaxation own_qp(double cutoff);
  Relaxation outside_qp();
  bool offer(const double* v, const int32_t* modes);
  double rounding(const Relaxation& relaxed) const;
  bool settles(const Relaxation& relaxed) const;
  double cutoff_for(double cost) const;
  double lower_bound() const;
  bool stopped();
  void finish();

  Settings settings_;
  ActiveSet qp_;
  Node node_;
  Cut cut_;
  Enumeration enumeration_;
  Multipliers lam_;
  Trajectory best_, candidate_;
  Vector scratch_, outside_v_, outside_lam_, outside_activity_;
  Ints modes_, best_modes_, last_modes_;
  bool has_last_ = false, cost_known_ = false, interrupted_ = false;
  int shift_score_ = 0;

  std::vector<Modes> domain_, domains_;
  std::vector<Open> open_;
  Ints free_slots_;
  std::vector<Basis> saved_;
  Ints users_, free_bases_;
  Basis plan_basis_;
  bool has_plan_basis_ = false, plan_basis_current_ = false;
  long basis_of_ = -1, node_number_ = 0;
  double distance_[64];

  Status status_ = Status::optimal;
  double V0_ = 0, cost_ = INF, cutoff_ = INF, max_iterations_ = INF, seconds_ = 0;
  double closed_ = INF;   // the least bound of the nodes that are done with
  double root_bound_ = 0;
  double current_ = INF;  // the bound of the node in hand
  long iterations_ = 0, nodes_ = 0, new_cuts_ = 0;
  int fallbacks_ = 0, enumerable_ = 0;
};

}  // namespace engine
