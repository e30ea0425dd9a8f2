// Dense kernels over short vectors. Every vector is padded with zeros to a whole number of packs.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <limits>
#include <new>
#include <vector>

#ifdef __AVX2__
#include <immintrin.h>
#endif

namespace engine {

constexpr double INF = std::numeric_limits<double>::infinity();

#ifdef __AVX2__
constexpr int BYTES = 32;
#else
constexpr int BYTES = 16;
#endif
constexpr int W = BYTES / sizeof(double);    // doubles in a pack
constexpr int WI = BYTES / sizeof(int32_t);  // integers in a pack
typedef double Pack __attribute__((vector_size(BYTES), may_alias));
typedef int32_t IntPack __attribute__((vector_size(BYTES), may_alias));

template <class T>
struct Aligned {
  using value_type = T;
  Aligned() = default;
  template <class U>
  Aligned(const Aligned<U>&) {}
  T* allocate(size_t n) { return static_cast<T*>(::operator new(n * sizeof(T), std::align_val_t(64))); }
  void deallocate(T* p, size_t) { ::operator delete(p, std::align_val_t(64)); }
  bool operator==(const Aligned&) const { return true; }
  bool operator!=(const Aligned&) const { return false; }
};
using Vector = std::vector<double, Aligned<double>>;
using Ints = std::vector<int32_t, Aligned<int32_t>>;

constexpr int padded(int n, int unit = W) { return (n + unit - 1) / unit * unit; }
inline Pack& pack(double* x) { return *reinterpret_cast<Pack*>(x); }
inline const Pack& pack(const double* x) { return *reinterpret_cast<const Pack*>(x); }
inline IntPack& pack(int32_t* x) { return *reinterpret_cast<IntPack*>(x); }
inline const IntPack& pack(const int32_t* x) { return *reinterpret_cast<const IntPack*>(x); }

inline double sum(Pack x) {
  if constexpr (W == 4) return (x[0] + x[W - 2]) + (x[1] + x[W - 1]);
  return x[0] + x[1];
}

inline Pack larger(Pack a, Pack b) { return a > b ? a : b; }
inline Pack magnitude(Pack a) { return larger(a, -a); }
inline double highest(Pack x) { return std::max(std::max(x[0], x[1]), std::max(x[W - 2], x[W - 1])); }

inline void store_sums(Pack a, Pack b, Pack c, Pack d, double* out) {
#ifdef __AVX2__
  const Pack ab = _mm256_hadd_pd(a, b), cd = _mm256_hadd_pd(c, d);
  _mm256_storeu_pd(out, _mm256_permute2f128_pd(ab, cd, 0x21) + _mm256_blend_pd(ab, cd, 0xc));
#else
  out[0] = sum(a), out[1] = sum(b), out[2] = sum(c), out[3] = sum(d);
#endif
}

// Bit i is set where lane i of a comparison's result is true.
inline unsigned lanes(IntPack x) {
#ifdef __AVX2__
  return _mm256_movemask_ps((__m256)x);
#else
  return (x[0] & 1) | (x[1] & 2) | (x[2] & 4) | (x[3] & 8);
#endif
}

inline double dot(const double* x, const double* y, int begin, int end) {
  Pack total{};
  for (int i = begin; i < end; i += W) total += pack(x + i) * pack(y + i);
  return sum(total);
}

inline void axpy(double a, const double* x, double* y, int begin, int end) {
  for (int i = begin; i < end; i += W) pack(y + i) += a * pack(x + i);
}

// A matrix stored row after row, which knows the packs where each row is not zero.
struct Rows {
  int count = 0, stride = 0;
  Vector values;
  Ints begin, end;

  Rows() = default;
  Rows(const double* source, int rows, int columns)
      : count(rows), stride(padded(columns)), values(size_t(rows) * stride), begin(rows), end(rows) {
    for (int i = 0; i < rows; ++i, source += columns) {
      int first = 0, last = columns;
      while (last > 0 && source[last - 1] == 0) --last;
      while (first < last && source[first] == 0) ++first;
      std::copy(source, source + columns, values.begin() + size_t(i) * stride);
      begin[i] = first / W * W, end[i] = padded(last);
    }
  }
  const double* operator[](int i) const { return values.data() + size_t(i) * stride; }
  double times(int i, const double* x) const { return dot((*this)[i], x, begin[i], end[i]); }
  void add(int i, double a, double* y) const { axpy(a, (*this)[i], y, begin[i], end[i]); }
};

// A matrix for products A x, cut into panels of rows. A panel stores only its columns that are not zero.
struct Panels {
  static constexpr int HEIGHT = 4 * W;
  int height = 0;  // of the product, padded
  Vector values;
  Ints columns, first{0};

  Panels() = default;
  Panels(const double* source, int rows, int width) : height(padded(rows, HEIGHT)) {
    for (int top = 0; top < rows; top += HEIGHT) {
      for (int j = 0; j < width; ++j) {
        double column[HEIGHT] = {};
        for (int i = top; i < std::min(rows, top + HEIGHT); ++i) column[i - top] = source[size_t(i) * width + j];
        if (std::all_of(column, column + HEIGHT, [](double a) { return a == 0; })) continue;
        values.insert(values.end(), column, column + HEIGHT);
        columns.push_back(j);
      }
      first.push_back(int(columns.size()));
    }
  }

  void multiply_panel(int panel, const double* x, double* y) const {
    Pack y0{}, y1{}, y2{}, y3{};
    const double* a = values.data() + size_t(first[panel]) * HEIGHT;
    for (int j = first[panel]; j < first[panel + 1]; ++j, a += HEIGHT) {
      const double factor = x[columns[j]];
      y0 += factor * pack(a), y1 += factor * pack(a + W), y2 += factor * pack(a + 2 * W),
          y3 += factor * pack(a + 3 * W);
    }
    y += panel * HEIGHT;
    pack(y) = y0, pack(y + W) = y1, pack(y + 2 * W) = y2, pack(y + 3 * W) = y3;
  }

  void multiply(const double* x, double* y) const {
    for (int panel = 0; panel < height / HEIGHT; ++panel) multiply_panel(panel, x, y);
  }
};

}  // namespace engine
