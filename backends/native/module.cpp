// The Python binding. _engine.pyi describes it.
#include <nanobind/stl/optional.h>

#include "arguments.hpp"
#include "convert.hpp"
#include "search.hpp"

namespace engine {
namespace {

void check_signals() {
  nb::gil_scoped_acquire gil;
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
}

template <class Values>
nb::object bytes_of(const Values& values, size_t count) {
  return nb::bytearray(count ? &values[0] : nullptr, count * sizeof(values[0]));
}

// One call at a time: a callback or a signal handler could otherwise re-enter a search that is under way.
class Turn {
 public:
  explicit Turn(bool& busy) : busy_(busy) {
    if (busy) throw std::runtime_error("the engine was called while it was solving: use a second controller");
    busy = true;
  }
  ~Turn() { busy_ = false; }

 private:
  bool& busy_;
};

class Tree {
 public:
  Tree(nb::handle layout, nb::handle arguments, double gap, double absolute_gap, int max_cuts, bool keep_cuts,
       bool subproblem, bool farkas, nb::object oracle, nb::object progress)
      : arguments_(arguments),
        oracle_(oracle),
        progress_(progress),
        search_(loaded<Layout>(layout), {gap, absolute_gap, max_cuts, keep_cuts, subproblem, farkas,
                                         [this](auto&&... given) { return ask_oracle(given...); }, reporter()}) {
    search_.watch.poll = check_signals;
  }

  nb::object solve(nb::handle x0, nb::handle theta, nb::handle memory, double time_limit, double max_iterations) {
    Turn turn(busy_);
    if (!arguments_.read(x0, theta, memory, search_.prices.p.data())) return nb::none();
    return run(time_limit, max_iterations, nullptr);
  }

  nb::object solve_at(Input<double> p, double time_limit, double max_iterations, std::optional<Input<double>> guess) {
    Turn turn(busy_);
    if (int(p.size()) != search_.layout.n_p || (guess && int(guess->size()) != search_.layout.n_binaries))
      throw nb::value_error("p or guess has the wrong size");
    std::copy_n(p.data(), p.size(), search_.prices.p.begin());
    return run(time_limit, max_iterations, guess ? guess->data() : nullptr);
  }

  nb::list multipliers() {
    Turn turn(busy_);
    Multipliers lam(search_.layout.directions.n + 1);
    nb::list cuts;
    for (int i = 0; i < search_.pool.count(); ++i) {
      bool duals;
      search_.pool.recall(i, lam, duals);
      cuts.append(nb::make_tuple(bytes_of(lam.index, lam.count), bytes_of(lam.weight, lam.count), duals));
    }
    return cuts;
  }

  void learn(Input<int32_t> rows, Input<double> weights, bool duals) {
    Turn turn(busy_);
    Multipliers lam(int(rows.size()));
    for (size_t e = 0; e < std::min(rows.size(), weights.size()); ++e) {
      const int r = rows.data()[e];
      if (r >= 0 && r < search_.layout.n_rows && weights.data()[e] > 0) lam.push(r, weights.data()[e]);
    }
    search_.learn(lam, duals);
  }

  void reset() {
    Turn turn(busy_);
    search_.reset();
  }

 private:
  nb::object run(double time_limit, double max_iterations, const double* guess) {
    {
      nb::gil_scoped_release released;
      search_.solve(time_limit, max_iterations, guess);
    }
    nb::object record = nb::bytearray(nullptr, search_.record_size() * sizeof(double));
    search_.write_record(reinterpret_cast<double*>(PyByteArray_AS_STRING(record.ptr())));
    return record;
  }

  Outcome ask_oracle(const double* rhs, double time_left, double* v, double* lam, int& fallbacks) {
    nb::gil_scoped_acquire gil;
    const Layout& L = search_.layout;
    const nb::object answer = oracle_(bytes_of(search_.prices.p, L.n_p), bytes_of(rhs, L.n_rows), time_left);
    auto take = [](nb::handle source, double* out, int count) {
      if (source.is_none()) return false;
      const Vector values = copy_of<Vector>(source);
      return int(values.size()) == count && (std::copy(values.begin(), values.end(), out), true);
    };
    fallbacks += nb::cast<int>(answer[2]);
    if (!take(answer[1], lam, L.n_rows)) return Outcome::failed;
    return take(answer[0], v, L.directions.n) ? Outcome::optimal : Outcome::infeasible;
  }

  decltype(Settings::progress) reporter() {
    if (progress_.is_none()) return nullptr;
    return [this](long iteration, double bound, double cost, int cuts) {
      nb::gil_scoped_acquire gil;
      progress_(iteration, bound, cost, cuts);
    };
  }

  Arguments arguments_;
  nb::object oracle_, progress_;
  Search search_;
  bool busy_ = false;
};

// The QP by itself, for the paper's loop.
class QP {
 public:
  explicit QP(nb::handle directions) : directions_(loaded<Directions>(directions)), qp_(directions_, 1e-11) {
    watch_.poll = check_signals;
  }

  nb::object solve(Input<double> limit, Input<double> c, bool restart, double time_limit) {
    Turn turn(busy_);
    if (int(limit.size()) != 2 * directions_.count || int(c.size()) != directions_.n)
      throw nb::value_error("limit or c has the wrong size");
    Outcome outcome;
    {
      nb::gil_scoped_release released;
      watch_.start(time_limit);
      if (restart) qp_.set_cost(c.data(), limit.data());
      outcome = qp_.solve(limit.data(), INF, watch_);
    }
    if (outcome > Outcome::infeasible) return nb::none();
    const Multipliers& lam = qp_.certificate;
    return nb::make_tuple(outcome == Outcome::optimal ? bytes_of(qp_.basis.v, directions_.n) : nb::none(),
                          bytes_of(lam.index, lam.count), bytes_of(lam.weight, lam.count));
  }

 private:
  Directions directions_;
  ActiveSet qp_;
  Watch watch_;
  bool busy_ = false;
};

bool has_avx2() {
#ifdef __x86_64__
  return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
  return false;
#endif
}

}  // namespace
}  // namespace engine

#define DEFINE_MODULE(name) NB_MODULE(name, m)  // expands MODULE before the name is pasted

DEFINE_MODULE(MODULE) {
  using namespace engine;
  nb::set_leak_warnings(false);  // a controller that lives until the interpreter ends is no leak
  const auto any = nb::arg().none();
  m.def("has_avx2", has_avx2);
  nb::class_<Tree>(m, "Tree")
      .def(nb::init<nb::handle, nb::handle, double, double, int, bool, bool, bool, nb::object, nb::object>(), nb::arg(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), any)
      .def("solve", &Tree::solve, any, any, nb::arg(), nb::arg(), nb::arg())
      .def("solve_at", &Tree::solve_at, nb::arg(), nb::arg(), nb::arg(), any)
      .def("multipliers", &Tree::multipliers)
      .def("learn", &Tree::learn)
      .def("reset", &Tree::reset);
  nb::class_<QP>(m, "QP").def(nb::init<nb::handle>()).def("solve", &QP::solve);
}
