// Copying the fields of a Python object into the engine's own types.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include "layout.hpp"

namespace engine {

namespace nb = nanobind;

template <class T>
using Input = nb::ndarray<const T, nb::c_contig, nb::device::cpu>;

template <class Container>
Container copy_of(nb::handle source) {
  const auto array = nb::cast<Input<typename Container::value_type>>(source);
  return Container(array.data(), array.data() + array.size());
}

template <class Matrix>
Matrix matrix_of(nb::handle source) {
  const auto array = nb::cast<Input<double>>(source);
  return Matrix(array.data(), int(array.shape(0)), int(array.shape(1)));
}

inline void load(nb::handle source, int& field) { field = nb::cast<int>(source); }
inline void load(nb::handle source, double& field) { field = nb::cast<double>(source); }
inline void load(nb::handle source, bool& field) { field = nb::cast<bool>(source); }
inline void load(nb::handle source, Vector& field) { field = copy_of<Vector>(source); }
inline void load(nb::handle source, Ints& field) { field = copy_of<Ints>(source); }
inline void load(nb::handle source, std::vector<Modes>& field) { field = copy_of<std::vector<Modes>>(source); }
inline void load(nb::handle source, Rows& field) { field = matrix_of<Rows>(source); }
inline void load(nb::handle source, Panels& field) { field = matrix_of<Panels>(source); }

#define LOAD(name) load(source.attr(#name), out.name)

inline void load(nb::handle source, Lists& out) { LOAD(first), LOAD(items); }

inline void load(nb::handle source, Directions& out) {
  LOAD(n), LOAD(n_w), LOAD(A), LOAD(tight), LOAD(loose), LOAD(unit_direction);
  load(source.attr("A"), out.panels), out.count = out.A.count;
}

inline void load(nb::handle source, StageCheck& out) {
  LOAD(nu), LOAD(n_delta), LOAD(matrix), LOAD(magnitude), LOAD(at_start);
  out.n_rows = out.magnitude.count;
}

inline void load(nb::handle source, Lattice& out) {
  LOAD(size), LOAD(start), LOAD(v_start), LOAD(rotation), LOAD(step), LOAD(v_step);
  LOAD(first_square), LOAD(first_row), LOAD(place);
}

inline void load(nb::handle source, Layout& out) {
  LOAD(directions), LOAD(n_p), LOAD(S), LOAD(V), LOAD(C), LOAD(Z), LOAD(y_lower), LOAD(y_upper), LOAD(row_loose);
  LOAD(row_size), LOAD(linear), LOAD(priced), LOAD(patience), LOAD(first_tally), LOAD(row_side), LOAD(zero_rows);
  LOAD(side_rows), LOAD(row_entries), LOAD(group_binaries), LOAD(first_literal), LOAD(literal_group), LOAD(first_entry);
  LOAD(entry_row), LOAD(entry_group), LOAD(entry_table), LOAD(later_group), LOAD(table), LOAD(binary_modes);
  LOAD(logic_p), LOAD(logic_literals), LOAD(horizon), LOAD(nx), LOAD(n_known), LOAD(n_inputs), LOAD(known);
  LOAD(stage), LOAD(terminal);
  load(source.attr("S"), out.S_panels);
  out.n_rows = out.S.count, out.n_groups = int(out.first_literal.size()) - 1;
  out.n_literals = out.first_literal.back(), out.n_binaries = int(out.binary_modes.size());
  out.has_lattice = !source.attr("lattice").is_none();
  if (out.has_lattice) LOAD(lattice);
}

#undef LOAD

template <class T>
T loaded(nb::handle source) {
  T out{};
  load(source, out);
  return out;
}

}  // namespace engine
