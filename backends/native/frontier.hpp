// The open nodes of the tree, with their domains and their parents' factorisations, in storage of a fixed size.
#pragma once

#include "active_set.hpp"

namespace engine {

struct Open {
  double bound;
  long parent = -1;  // the number of the node that it came from
  int literal = -1;  // what that node chose for it
  int basis = -1;    // where that node's factorisation is saved, if there was room
  int slot = -1;     // of its domain
};

class Frontier {
 public:
  Frontier(const Layout& L, const Basis& like) : n_groups_(L.n_groups), dive_(L.n_literals) {
    const int slots = dive_ + 1 + SPARE_NODES;
    domains_.resize(size_t(slots) * n_groups_), open_.reserve(slots);
    for (int i = slots; i-- > 0;) free_slots_.push_back(i);
    const double bytes = 8.0 * (like.J.size() + like.activity.size()) + 1;
    saved_.assign(size_t(std::clamp<double>(SAVED_BYTES / bytes, 1, n_groups_ + SPARE_BASES)), like);
    users_.resize(saved_.size());
    for (int i = int(saved_.size()); i-- > 0;) free_bases_.push_back(i);
  }

  bool empty() const { return open_.empty(); }

  void clear() {
    for (; !open_.empty(); open_.pop_back()) release(open_.back());
  }

  double least_bound() const {
    double least = INF;
    for (const Open& open : open_) least = std::min(least, open.bound);
    return least;
  }

  // Keeps a factorisation for so many children. Returns its place, or -1.
  int save(const Basis& basis, int children) {
    if (free_bases_.empty()) return -1;
    const int place = free_bases_.back();
    free_bases_.pop_back();
    saved_[place] = basis, users_[place] = children;
    return place;
  }

  // For the node that was popped last. Its parent's last child takes the factorisation without a copy.
  void restore(const Open& open, Basis& basis) {
    if (open.basis >= 0) users_[open.basis] ? void(basis = saved_[open.basis]) : std::swap(basis, saved_[open.basis]);
  }

  void push(Open open, const Modes* domain) {
    open.slot = free_slots_.back();
    free_slots_.pop_back();
    std::copy_n(domain, n_groups_, domains_.data() + size_t(open.slot) * n_groups_);
    open_.push_back(open);
  }

  // The newest node. But where a dive has ended well above the best open bound, and there is room, the best node.
  Open pop(long last_solved, double cutoff, Modes* domain) {
    const bool room = free_slots_.size() > size_t(dive_) && free_bases_.size() > saved_.size() / 8;
    const double newest = open_.back().bound;
    if (room && open_.back().parent != last_solved && newest < cutoff && cutoff < INF) {
      const auto best =
          std::min_element(open_.rbegin(), open_.rend(), [](auto& a, auto& b) { return a.bound < b.bound; });
      if (newest - best->bound > STRAY * (cutoff - best->bound)) std::rotate(best.base() - 1, best.base(), open_.end());
    }
    const Open open = open_.back();
    open_.pop_back();
    std::copy_n(domains_.data() + size_t(open.slot) * n_groups_, n_groups_, domain);
    release(open);
    return open;
  }

 private:
  static constexpr double SAVED_BYTES = 64e6, STRAY = 0.3;
  static constexpr int SPARE_NODES = 1000, SPARE_BASES = 256;  // beyond what a depth-first search needs

  void release(const Open& open) {
    free_slots_.push_back(open.slot);
    if (open.basis >= 0 && --users_[open.basis] == 0) free_bases_.push_back(open.basis);
  }

  int n_groups_, dive_;  // a depth-first search never adds more than dive_ open nodes
  std::vector<Open> open_;
  std::vector<Modes> domains_;
  std::vector<Basis> saved_;
  Ints users_, free_slots_, free_bases_;
};

}  // namespace engine
