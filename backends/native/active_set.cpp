#include "active_set.hpp"

namespace engine {

namespace {
constexpr double DEPENDENT = 1e-11;   // a smaller pivot, beside the largest, is rounding
constexpr double NEGLIGIBLE = 1e-30;  // keeps denormal numbers, which are slow, out of J
constexpr double FIRST_FAR = 1e4, LAST_FAR = 1e14;
}  // namespace

ActiveSet::ActiveSet(const Directions& D, double drift)
    : basis(D),
      certificate(D.n + 1),
      residual(basis.v),
      D_(D),
      drift_(drift),
      n_(D.n),
      stride_(padded(D.n)),
      c_(stride_),
      curved_(stride_),
      upper_(D.panels.height, INF),
      lower_(D.panels.height, -INF),
      room_(D.count),
      threshold_(D.panels.height),
      d_(stride_),
      h_(stride_),
      z_(stride_),
      wanted_(stride_),
      scratch_(stride_),
      rate_(stride_),
      signed_(stride_),
      start_row_(n_),
      start_sign_(n_),
      picked_(n_ + 4) {
  std::fill_n(curved_.begin(), D.n_w, 1.0);
  std::copy(D.tight.begin(), D.tight.end(), threshold_.begin());
}

// A start is dual feasible when each y rests on the bound that its cost pushes it to.
void ActiveSet::set_cost(const double* c, const double* limit) {
  std::copy_n(c, n_, c_.begin());
  linear_ = std::any_of(c, c + n_, [](double a) { return a != 0; });
  for (int j = 0; j < n_ - D_.n_w; ++j) {
    const int i = D_.unit_direction[j];
    const bool has_upper = i >= 0 && limit[2 * i] < INF, has_lower = i >= 0 && limit[2 * i + 1] < INF;
    const double price = c[D_.n_w + j];
    const int sign = price > 0 ? -1 : price < 0 ? 1 : has_lower ? -1 : has_upper;
    start_sign_[j] = sign;
    start_row_[j] = (sign > 0 ? has_upper : has_lower) ? i : D_.count + j;
  }
  restart();
}

void ActiveSet::restart() {
  Basis& B = basis;
  std::fill(B.J.begin(), B.J.end(), 0.0);
  B.k = n_ - D_.n_w, B.artificial = 0, B.exact = true, B.solved = false;
  for (int j = 0; j < B.k; ++j) {
    column(j)[D_.n_w + j] = 1;
    B.row[j] = start_row_[j], B.sign[j] = start_sign_[j], B.m[j] = -c_[D_.n_w + j];
    B.artificial += B.row[j] >= D_.count && B.sign[j];
  }
  for (int j = B.k; j < n_; ++j) column(j)[j - B.k] = 1;
}

Outcome ActiveSet::solve(const double* limit, double cutoff, Watch& watch) {
  const bool exact = basis.exact;
  Outcome outcome = iterate(limit, cutoff, watch);
  if (drifted(outcome) && !exact) restart(), drifted(outcome = iterate(limit, cutoff, watch));
  if (outcome == Outcome::unbounded || outcome == Outcome::failed) restart();
  return outcome;
}

// Computes `residual`, and tells whether it shows that the updates have worn J out: it is -(H v + c), or 0 for a ray.
bool ActiveSet::drifted(Outcome outcome) {
  if (outcome > Outcome::infeasible) return outcome != Outcome::late;
  std::fill(residual.begin(), residual.end(), 0.0);
  double total = 0;
  for (int e = 0; e < certificate.count; ++e) {
    const int side = certificate.index[e];
    D_.A.add(side / 2, side % 2 ? -certificate.weight[e] : certificate.weight[e], residual.data());
    total += certificate.weight[e];
  }
  const double on_cost = outcome != Outcome::infeasible;
  Pack squares{};
  for (int i = 0; i < stride_; i += W) {
    const Pack error = pack(&residual[i]) + on_cost * (pack(&basis.v[i]) * pack(&curved_[i]) + pack(&c_[i]));
    squares += error * error;
  }
  return !(std::sqrt(sum(squares)) <= drift_ * total + on_cost * 50 * noise_);
}

Outcome ActiveSet::iterate(const double* limit, double cutoff, Watch& watch) {
  for (int i = 0; i < D_.count; ++i) upper_[i] = limit[2 * i], lower_[i] = -limit[2 * i + 1];
  widened_ = false, far_ = FIRST_FAR;
  const int patience = 100 + 5 * (n_ + D_.count);  // after that, Bland's rule against cycling
  int repairs = 0;
  bool stale = !still_solved(), priced = !stale;
  basis.solved = false;
  for (int round = 0; round < 4 * patience; ++round) {
    if (watch.late()) return Outcome::late;
    for (int j = 0; (stale || !round) && j < basis.k; ++j) classify(j);
    if (stale) solve_active_rows();
    if (stale && !restore_dual_feasibility(watch)) return Outcome::late;
    stale = false;
    const double value = objective();
    noise_ = 2e-14 * std::sqrt(dot(basis.v.data(), basis.v.data(), 0, stride_));
    if (!(std::abs(value) < INF)) return Outcome::failed;
    const bool beaten = value > cutoff && !basis.artificial;
    if (!beaten && !priced) D_.panels.multiply(basis.v.data(), basis.activity.data());
    priced = false;
    const int side = beaten ? -1 : most_violated(round > patience);
    if (side < 0) {
      if (push_out_artificials(basis.m.data())) {
        if (far_ > LAST_FAR) return Outcome::unbounded;
        stale = true;
        continue;
      }
      certify(basis.m.data());
      for (int j = 0; j < basis.k; ++j) basis.held[j] = target(j);
      basis.solved = !beaten;
      return beaten ? Outcome::cutoff : Outcome::optimal;
    }
    const int sign = side % 2 ? -1 : 1, artificial = basis.artificial;
    const int j = int(std::find(basis.row.begin(), basis.row.begin() + basis.k, side / 2) - basis.row.begin());
    if (j < basis.k && (basis.sign[j] == sign || !signed_[j])) {  // an active row has drifted: refine v
      if (++repairs > 3 + 2 * n_) return Outcome::failed;
      for (int i = 0; i < basis.k; ++i) h_[i] = basis.row[i] < D_.count ? target(i) - basis.activity[basis.row[i]] : 0;
      h_[j] = (sign > 0 ? upper_ : lower_)[side / 2] - basis.activity[side / 2];
      combine(0, basis.k, h_.data(), basis.v.data());
    } else if (enter(side) == Entry::added) {
      stale = artificial && !basis.artificial;  // shed the rounding that the far bounds brought
    } else {
      for (int i = 0; i < basis.k; ++i) h_[i] = -sign * d_[i];
      if (push_out_artificials(h_.data())) {
        if (far_ > LAST_FAR) return Outcome::failed;
      } else {
        certify(h_.data());
        certificate.push(side, 1.0);
        if (!widen()) return Outcome::infeasible;
      }
      stale = true;
    }
  }
  return Outcome::failed;
}

double ActiveSet::target(int j) const {
  const int i = basis.row[j];
  const double sign = basis.sign[j];
  return i >= D_.count ? sign * far_ : sign > 0 ? upper_[i] : lower_[i];
}

// Notes whether active row j is an inequality, whose multiplier must keep its sign.
void ActiveSet::classify(int j) {
  const int i = basis.row[j];
  signed_[j] = i >= D_.count || !(std::abs(upper_[i] - lower_[i]) <= 0.5 * D_.tight[i]);
}

double ActiveSet::objective() const {
  Pack total{};
  for (int i = 0; i < stride_; i += W)
    total += pack(&basis.v[i]) * (0.5 * pack(&basis.v[i]) * pack(&curved_[i]) + pack(&c_[i]));
  return sum(total);
}

// Whether the last solution still solves the active rows: none of their limits has moved.
bool ActiveSet::still_solved() {
  for (int j = 0; basis.solved && j < basis.k; ++j)
    if (basis.held[j] != target(j)) return false;
  return basis.solved;
}

// v and the multipliers `wanted_` of the problem with the active rows as equalities.
void ActiveSet::solve_active_rows() {
  Basis& B = basis;
  for (int j = 0; j < B.k; ++j) h_[j] = target(j);
  if (linear_) dots(B.k, n_, c_.data(), D_.n_w / W * W, stride_, h_.data());
  for (int j = B.k; linear_ && j < n_; ++j) h_[j] = -h_[j];
  std::fill(basis.v.begin(), basis.v.end(), 0.0);
  combine(0, linear_ ? n_ : B.k, h_.data(), basis.v.data());
  for (int i = 0; i < stride_; i += W) pack(&z_[i]) = -(pack(&basis.v[i]) * pack(&curved_[i]) + pack(&c_[i]));
  dots(0, B.k, z_.data(), 0, linear_ ? stride_ : padded(D_.n_w), wanted_.data());
}

// Move m towards `wanted_`, and drop each row whose multiplier reaches zero on the way. False if time ran out.
bool ActiveSet::restore_dual_feasibility(Watch& watch) {
  Basis& B = basis;
  for (;;) {
    int blocker = -1;
    double step = 1;
    for (int j = 0; j < B.k; ++j) {
      const double want = B.sign[j] * wanted_[j], have = std::max(B.sign[j] * B.m[j], 0.0);
      if (want < 0 && have <= step * (have - want) && signed_[j]) step = have / (have - want), blocker = j;
    }
    if (blocker < 0) break;
    if (watch.late()) return false;
    const double kappa = curvature(blocker);
    if (kappa == 0) {  // this multiplier cannot depend on the limits, so its sign is rounding
      wanted_[blocker] = 0;
      continue;
    }
    for (int j = 0; j < B.k; ++j) B.m[j] += step * (wanted_[j] - B.m[j]);
    const double shift = wanted_[blocker] / kappa;
    axpy(shift, column(blocker), basis.v.data(), 0, stride_);
    for (int j = 0; j < B.k; ++j) wanted_[j] -= shift * h_[j];
    drop(blocker, kappa);
    wanted_[blocker] = wanted_[B.k];
  }
  for (int j = 0; j < B.k; ++j) {
    B.m[j] = wanted_[j];
    if (B.sign[j] * B.m[j] < 0) B.sign[j] = -B.sign[j];
  }
  return true;
}

int ActiveSet::most_violated(bool by_index) const {
  Pack worst{};
  auto violation = [&](int i) {
    const Pack above = pack(&basis.activity[i]) - pack(&upper_[i]), below = pack(&lower_[i]) - pack(&basis.activity[i]);
    return (above > below ? above : below) - pack(&threshold_[i]);
  };
  Pack where{};
  for (int i = 0; i < D_.count; i += W) {
    const Pack here = violation(i);
    where = here > worst ? Pack{} + double(i) : where, worst = here > worst ? here : worst;
    if (by_index && lanes((IntPack)(worst > noise_))) break;
  }
  int lane = 0;
  for (int l = 1; l < W; ++l) lane = (by_index ? worst[lane] <= noise_ : worst[l] > worst[lane]) ? l : lane;
  if (worst[lane] <= noise_) return -1;
  const int i = int(where[lane]) + lane;
  return 2 * i + (basis.activity[i] - upper_[i] < lower_[i] - basis.activity[i]);
}

// Raise the multiplier of a violated side until it holds, dropping rows that block the way. d = J' A_i.
ActiveSet::Entry ActiveSet::enter(int side) {
  Basis& B = basis;
  const int i = side / 2;
  const double sign = side % 2 ? -1 : 1;
  double violation = sign > 0 ? basis.activity[i] - upper_[i] : lower_[i] - basis.activity[i], multiplier = 0;
  dots(0, n_, D_.A[i], D_.A.begin[i], D_.A.end[i], d_.data());
  for (;;) {
    const int k = B.k;
    double free = 0;
    for (int j = k; j < n_; ++j) free += d_[j] * d_[j];
    const double largest = clean_pivots();
    const bool independent = free > DEPENDENT * DEPENDENT * largest * largest;
    double step = independent ? violation / free : INF;
    const int blocker = first_blocker(sign, DEPENDENT * largest, step);
    if (step == INF) return Entry::ray;

    multiplier += step;
    for (int j = 0; j < k; j += W) {  // an equality's multiplier may change sign; any other stops at 0
      const Pack m = pack(&B.m[j]) - sign * step * pack(&rate_[j]), side = pack(&B.sign[j]);
      const auto crossed = side * m < 0, signed_row = pack(&signed_[j]) != 0;
      pack(&B.m[j]) = crossed & signed_row ? Pack{} : m, pack(&B.sign[j]) = crossed & ~signed_row ? -side : side;
    }
    if (independent && (step > 0 || blocker < 0)) {
      std::fill(z_.begin(), z_.end(), 0.0);
      combine(B.k, n_, d_.data(), z_.data());
      axpy(-sign * step, z_.data(), basis.v.data(), 0, stride_);
      violation = std::max(violation - step * free, 0.0);
    }
    if (blocker < 0) return add(side, multiplier, std::sqrt(free)), Entry::added;

    const double kappa = curvature(blocker), pivot = d_[blocker];
    if (kappa == 0) return exchange(blocker, side, multiplier, violation), Entry::added;
    for (int j = 0; j < B.k; ++j) d_[j] -= h_[j] / kappa * pivot;
    drop(blocker, kappa);
    d_[blocker] = d_[B.k], d_[B.k] = pivot / std::sqrt(kappa);
  }
}

// Copies the active rows' share of d to rate_, without what is only rounding. Returns the largest entry, or 1.
double ActiveSet::clean_pivots() {
  const int k = basis.k;
  std::fill(std::copy_n(d_.begin(), k, rate_.begin()), rate_.begin() + padded(k), 0.0);
  Pack most = Pack{} + 1.0;
  for (int j = 0; j < k; j += W) most = larger(most, magnitude(pack(&rate_[j])));
  const double largest = highest(most), noise = 1e-3 * DEPENDENT * largest;
  for (int j = 0; j < k; j += W) pack(&rate_[j]) = magnitude(pack(&rate_[j])) > noise ? pack(&rate_[j]) : Pack{};
  std::copy_n(rate_.begin(), k, d_.begin());
  return largest;
}

// The ratio test. Of the rows that block within a hair of the first, it takes the largest pivot (Harris).
int ActiveSet::first_blocker(double direction, double least_pivot, double& step) {
  const Basis& B = basis;
  Pack size{}, steepest{};
  for (int j = 0; j < B.k; j += W) {  // how fast each multiplier falls towards 0
    const Pack sign = pack(&B.sign[j]), d = pack(&rate_[j]);
    const Pack fall = (sign == 0 ? magnitude(d) : direction * sign * d) * pack(&signed_[j]);
    pack(&scratch_[j]) = fall > least_pivot ? fall : Pack{};
    size = larger(size, d != 0 ? magnitude(pack(&B.m[j])) : Pack{});
  }
  const double hair = 1e-14 * highest(size) + 1e-200;
  for (int j = 0; j < B.k; j += W) steepest = larger(steepest, pack(&scratch_[j]) / (magnitude(pack(&B.m[j])) + hair));
  if (!(highest(steepest) * step > 1)) return -1;
  const double reach = (1 + 1e-15) / highest(steepest);
  int blocker = -1;
  double pivot = 0;
  for (int j = 0; j < B.k; j += W)
    if (lanes((IntPack)(magnitude(pack(&B.m[j])) < reach * pack(&scratch_[j]))))
      for (int l = j; l < j + W; ++l)
        if (scratch_[l] > pivot && std::abs(B.m[l]) < reach * scratch_[l]) pivot = scratch_[l], blocker = l;
  if (blocker >= 0) step = std::abs(B.m[blocker]) / pivot;
  return blocker;
}

// A reflection turns J2 so that only its first column sees the new row. That column, z / |d2|^2, joins J1.
void ActiveSet::add(int side, double multiplier, double length) {
  Basis& B = basis;
  const int k = B.k;
  int lead = k;  // reflecting onto the largest entry leaves the columns with d = 0 untouched
  for (int j = k; j < n_; ++j) lead = std::abs(d_[j]) > std::abs(d_[lead]) ? j : lead;
  if (lead != k) std::swap_ranges(column(k), column(k) + stride_, column(lead)), std::swap(d_[k], d_[lead]);
  const double alpha = std::copysign(length, d_[k]), beta = 1 / (alpha * (alpha + d_[k]));
  double* first = column(k);
  for (int i = 0; i < stride_; i += W) {
    pack(&scratch_[i]) = beta * (pack(&z_[i]) + alpha * pack(first + i));
    pack(first + i) = pack(&z_[i]) * (1 / (length * length));
  }
  update(k + 1, n_, d_.data(), scratch_.data());
  update(0, k, d_.data(), first);
  B.row[k] = side / 2, B.sign[k] = side % 2 ? -1 : 1, B.m[k] = B.sign[k] * multiplier, classify(k);
  ++B.k, B.exact = false;
}

// A simplex pivot: column j has no curvature, so moving along it satisfies the new row at no change of m.
void ActiveSet::exchange(int j, int side, double multiplier, double violation) {
  Basis& B = basis;
  double* edge = column(j);
  for (int i = 0; i < stride_; i += W) pack(edge + i) *= 1 / d_[j];
  d_[j] = 0;
  update(0, n_, d_.data(), edge);
  B.artificial -= B.row[j] >= D_.count && B.sign[j];
  B.row[j] = side / 2, B.sign[j] = side % 2 ? -1 : 1, B.m[j] = B.sign[j] * multiplier, classify(j);
  axpy(-B.sign[j] * violation, edge, basis.v.data(), 0, stride_);
  B.exact = false;
}

// kappa = J_j' H J_j, or 0 if that is rounding. Unless it is 0, leaves h = J1' H J_j.
double ActiveSet::curvature(int j) {
  const double* edge = column(j);
  const int end = padded(D_.n_w);
  for (int i = 0; i < end; i += W) pack(&z_[i]) = pack(edge + i) * pack(&curved_[i]);
  const double kappa = dot(z_.data(), edge, 0, end);
  if (D_.n_w < n_ && kappa <= DEPENDENT * DEPENDENT * dot(edge, edge, 0, stride_)) return 0;
  dots(0, basis.k, z_.data(), 0, end, h_.data());
  return kappa;
}

// Column j, made H-orthogonal to the rest of J1, becomes the first of J2. The last active row takes its place.
void ActiveSet::drop(int j, double kappa) {
  Basis& B = basis;
  const int last = --B.k;
  const double shrink = 1 / std::sqrt(kappa);
  for (int i = 0; i < stride_; i += W) pack(column(j) + i) *= shrink;
  for (int i = 0; i <= last; ++i) h_[i] *= shrink;
  h_[j] = 0;
  update(0, last + 1, h_.data(), column(j));
  B.artificial -= B.row[j] >= D_.count && B.sign[j];
  if (j != last) std::swap_ranges(column(j), column(j) + stride_, column(last));
  B.row[j] = B.row[last], B.sign[j] = B.sign[last], B.m[j] = B.m[last], signed_[j] = signed_[last];
  B.exact = false;
}

// A ray that proves less than the rows' tolerance is no reason to refuse a plan: its rows give way instead.
bool ActiveSet::widen() {
  double proved = 0, available = 0;
  for (int e = 0; e < certificate.count; ++e) {
    const int side = certificate.index[e], i = side / 2;
    proved += certificate.weight[e] * (side % 2 ? lower_[i] : -upper_[i]);
    available += certificate.weight[e] * (widened_ ? room_[i] : D_.loose[i]);
  }
  if (proved >= available) return false;
  if (!widened_) std::copy(D_.loose.begin(), D_.loose.end(), room_.begin()), widened_ = true;
  const double share = std::min(1.0, 1.01 * std::max(proved, 0.0) / available + 1e-3);
  for (int e = 0; e < certificate.count; ++e) {
    const int side = certificate.index[e], i = side / 2;
    side % 2 ? lower_[i] -= share * room_[i] : upper_[i] += share * room_[i];
  }
  for (int e = 0; e < certificate.count; ++e) room_[certificate.index[e] / 2] *= 1 - share;
  return true;
}

// An answer that leans on an artificial bound is not one of the true problem: move those bounds further out.
bool ActiveSet::push_out_artificials(const double* weights) {
  if (!basis.artificial) return false;
  double largest = 0, leaning = 0;
  for (int j = 0; j < basis.k; ++j) {
    largest = std::max(largest, std::abs(weights[j]));
    if (basis.row[j] >= D_.count) leaning = std::max(leaning, std::abs(weights[j]));
  }
  if (leaning <= DEPENDENT * largest) return false;
  far_ *= 1e3;
  return true;
}

void ActiveSet::certify(const double* weights) {
  certificate.count = 0;
  for (int j = 0; j < basis.k; ++j)
    if (basis.row[j] < D_.count && (weights[j] * basis.sign[j] > 0 || (weights[j] != 0 && !signed_[j])))
      certificate.push(2 * basis.row[j] + (weights[j] < 0), std::abs(weights[j]));
}

// out_j = J_j' x, for x that is zero outside [begin, end).
void ActiveSet::dots(int from, int to, const double* x, int begin, int end, double* out) {
  int j = from;
  for (; j + 4 <= to; j += 4) {
    const double *a = column(j), *b = a + stride_, *c = b + stride_, *d = c + stride_;
    Pack sa{}, sb{}, sc{}, sd{};
    for (int i = begin; i < end; i += W) {
      const Pack xi = pack(x + i);
      sa += xi * pack(a + i), sb += xi * pack(b + i), sc += xi * pack(c + i), sd += xi * pack(d + i);
    }
    store_sums(sa, sb, sc, sd, out + j);
  }
  for (; j < to; ++j) out[j] = dot(column(j), x, begin, end);
}

// out += sum of weights_j J_j.
void ActiveSet::combine(int from, int to, const double* weights, double* out) {
  const int stride = stride_;
  int count = 0, e = 0;
  for (int j = from; j < to; ++j) picked_[count] = j, count += weights[j] != 0;
  for (; e + 4 <= count; e += 4) {
    const int32_t* j = &picked_[e];
    const double *a = column(j[0]), *b = column(j[1]), *c = column(j[2]), *d = column(j[3]);
    const double wa = weights[j[0]], wb = weights[j[1]], wc = weights[j[2]], wd = weights[j[3]];
    for (int i = 0; i < stride; i += W)
      pack(out + i) += (wa * pack(a + i) + wb * pack(b + i)) + (wc * pack(c + i) + wd * pack(d + i));
  }
  for (; e < count; ++e) axpy(weights[picked_[e]], column(picked_[e]), out, 0, stride);
}

// J_j -= weights_j x.
void ActiveSet::update(int from, int to, const double* weights, const double* x) {
  const int stride = stride_;
  int count = 0, e = 0;
  for (int j = from; j < to; ++j) picked_[count] = j, count += std::abs(weights[j]) > NEGLIGIBLE;
  for (; e + 4 <= count; e += 4) {
    const int32_t* j = &picked_[e];
    double *a = column(j[0]), *b = column(j[1]), *c = column(j[2]), *d = column(j[3]);
    const double wa = weights[j[0]], wb = weights[j[1]], wc = weights[j[2]], wd = weights[j[3]];
    for (int i = 0; i < stride; i += W) {
      const Pack xi = pack(x + i);
      pack(a + i) -= wa * xi, pack(b + i) -= wb * xi, pack(c + i) -= wc * xi, pack(d + i) -= wd * xi;
    }
  }
  for (; e < count; ++e) axpy(-weights[picked_[e]], x, column(picked_[e]), 0, stride);
}

}  // namespace engine
