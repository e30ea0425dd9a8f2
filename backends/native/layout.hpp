// The form as the engine holds it. layout.py builds it, and describes each field under the same name.
#pragma once

#include "dense.hpp"

namespace engine {

using Modes = uint64_t;  // the modes that a group may still take, one bit each

inline int lowest(Modes modes) { return __builtin_ctzll(modes); }
inline bool decided(Modes modes) { return !(modes & (modes - 1)); }

// A run of integers for each index.
struct Lists {
  Ints first, items;
  struct Run {
    const int32_t *from, *to;
    const int32_t* begin() const { return from; }
    const int32_t* end() const { return to; }
  };
  Run operator[](int i) const { return {items.data() + first[i], items.data() + first[i + 1]}; }
};

// The constraints of the QP. Side 2 i is A_i v <= limit, and side 2 i + 1 is -A_i v <= limit.
struct Directions {
  int n, n_w, count;
  Rows A;
  Panels panels;  // A again
  Vector tight, loose;
  Ints unit_direction;
};

struct StageCheck {
  int nu, n_delta, n_rows;
  Panels matrix;  // the rows, the dynamics and the cost, stacked
  Rows magnitude;
  Ints at_start;
};

struct Lattice {
  int size;
  Panels start, v_start, rotation;
  Rows step, v_step;
  Ints first_square, first_row, place;
};

struct Layout {
  Directions directions;
  int n_p, n_rows, n_groups, n_literals, first_tally;
  Rows S;
  Panels S_panels, V, C, Z;
  Vector y_lower, y_upper, row_loose, row_size;
  bool linear, priced;
  double patience;
  Ints row_side, zero_rows;
  Lists side_rows, row_entries, group_binaries;
  Ints first_literal, literal_group, first_entry, entry_row, entry_group, entry_table, later_group;
  Vector table;
  std::vector<Modes> binary_modes;
  Rows logic_p, logic_literals;

  int horizon, nx, n_known, n_inputs, n_binaries;
  Ints known;
  StageCheck stage, terminal;

  bool has_lattice;
  Lattice lattice;

  int n_modes(int group) const { return first_literal[group + 1] - first_literal[group]; }
  Modes all_modes(int group) const { return ~Modes(0) >> (64 - n_modes(group)); }
};

}  // namespace engine
