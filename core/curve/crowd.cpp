#include "curve/crowd.hpp"

#include <utility>

#include "curve/point_tree.hpp"

namespace frac::curve {
namespace {

constexpr size_t kFewestOverlaps = 24;
// In reaches. Smaller lines are found sooner by their boxes, however many are within reach.
constexpr double kSmallest = 4;
// The most segments that are tried on each side when looking for a crossing close by.
constexpr uint32_t kMostTried = 8;

// A number for each piece. It is the same for those that one line alone uses, since a crossing of
// any of them frees them all.
Numbers groups_of(const Network& network) {
  const Routes& routes = network.routes;
  Bytes shared(network.pieces.size());
  for (uint32_t line = 0; line < routes.size(); ++line) {
    for (size_t i = routes.offsets[line]; i < routes.offsets[line + 1]; ++i) {
      const uint32_t piece = routes.uses[i].piece;
      shared[piece] |= network.owners[piece] != line;
    }
  }
  Numbers groups(shared.size());
  for (uint32_t piece = 1; piece < groups.size(); ++piece) {
    groups[piece] = groups[piece - 1] + (shared[piece] || shared[piece - 1] ||
                                         network.owners[piece] != network.owners[piece - 1]);
  }
  return groups;
}

Bytes members_of(const Numbers& groups, const std::vector<Box>& boxes, double reach) {
  std::vector<Box> wholes(groups.empty() ? 0 : groups.back() + 1);
  for (size_t piece = 0; piece < boxes.size(); ++piece) wholes[groups[piece]].add(boxes[piece]);
  Numbers large;
  std::vector<Box> large_boxes;
  for (uint32_t group = 0; group < wholes.size(); ++group) {
    if (wholes[group].extent() <= kSmallest * reach) continue;
    large.push_back(group);
    large_boxes.push_back(wholes[group]);
  }
  const Numbers order = spatial_order(large_boxes);
  const BoxTree tree(order.size(), [&](size_t i) { return BoxTree::Node{large_boxes[order[i]]}; });
  Bytes crowded(wholes.size()), members;
  for (uint32_t group : large) {
    size_t count = 0;
    crowded[group] =
        !tree.all_of(wholes[group], [&](uint32_t) { return count++ < kFewestOverlaps; });
  }
  for (uint32_t group : groups) members.push_back(crowded[group]);
  return members;
}

// A vertex that stands for itself and those after it within half the reach.
struct Post {
  uint32_t piece, group, vertex;
};

std::vector<Post> posts_of(const Polylines& pieces, const Numbers& groups, const Bytes& members,
                           double reach) {
  std::vector<Post> posts;
  for (uint32_t piece = 0; piece < pieces.size(); ++piece) {
    const size_t first = pieces.offsets[piece], last = pieces.offsets[piece + 1] - 1;
    for (size_t v = first; members[piece] && v <= last; ++v) {
      if (v > first && v < last) {
        const Point step = pieces.points[v] - pieces.points[posts.back().vertex];
        if (std::max(std::abs(step.x), std::abs(step.y)) <= reach / 2) continue;
      }
      posts.push_back({piece, groups[piece], uint32_t(v)});
    }
  }
  return posts;
}

// A post with the segments on either side of it, which have no length at the ends of a piece.
struct Corner {
  Point before() const { return {x[0], y[0], 0}; }
  Point at() const { return {x[1], y[1], 0}; }
  Point after() const { return {x[2], y[2], 0}; }

  double x[3], y[3];
  uint32_t piece, group;
};

unsigned ones_in(uint64_t bits) {
  bits -= bits >> 1 & 0x5555555555555555;
  bits = (bits & 0x3333333333333333) + (bits >> 2 & 0x3333333333333333);
  return unsigned(((bits + (bits >> 4)) & 0x0F0F0F0F0F0F0F0F) * 0x0101010101010101 >> 56);
}

// Posts by place. A search passes over the groups that it is done with, 64 at a time.
class PostTree {
 public:
  // Bit `group % 64` of word `group / 64`.
  using GroupSet = std::vector<uint64_t>;

  PostTree(const Polylines& pieces, const std::vector<Post>& posts, double smallest)
      : tree_(items_of(pieces, posts), smallest), words_at_(posts.size() + 1) {
    std::vector<PointTree::Item> items = std::move(tree_.items());
    corners_.reserve(items.size());
    tree_.leaves(kEverywhere, [&](size_t first, size_t end) {
      std::sort(items.data() + first, items.data() + end,
                [](auto& a, auto& b) { return a.number < b.number; });
      for (size_t i = first; i < end; ++i) {
        const auto [piece, group, v] = posts[items[i].number];
        const Point a = pieces.points[v - (v > pieces.offsets[piece])], b = pieces.points[v];
        const Point c = pieces.points[v + (v + 1 < pieces.offsets[piece + 1])];
        corners_.push_back({{a.x, b.x, c.x}, {a.y, b.y, c.y}, piece, group});
        if (i == first) words_at_[first] = uint32_t(words_.size());
        if (i == first || group / 64 != words_.back().number) {
          words_.push_back({0, group / 64, uint32_t(runs_.size())});
        }
        if (!(words_.back().groups >> group % 64 & 1)) runs_.push_back(uint32_t(i));
        words_.back().groups |= uint64_t(1) << group % 64;
      }
    });
    runs_.push_back(uint32_t(items.size()));
    words_at_.back() = uint32_t(words_.size());
  }

  // Visits the posts in `strip`, and some close by.
  template <class Visit>
  void search(const Strip& strip, const GroupSet& done, Visit visit) const {
    tree_.leaves(strip, [&](size_t first, size_t end) {
      const Word* const last = words_.data() + words_at_[end];
      for (const Word* word = words_.data() + words_at_[first]; word != last; ++word) {
        for (uint64_t left = word->groups & ~done[word->number]; left; left &= left - 1) {
          const size_t run = word->first_run + ones_in(word->groups & ~left & (left - 1));
          for (uint32_t i = runs_[run]; i < runs_[run + 1]; ++i) visit(corners_[i]);
        }
      }
    });
  }

 private:
  // The groups of a leaf that fall in one word of a GroupSet.
  struct Word {
    uint64_t groups;
    uint32_t number, first_run;
  };

  static std::vector<PointTree::Item> items_of(const Polylines& pieces,
                                               const std::vector<Post>& posts) {
    std::vector<PointTree::Item> items;
    for (uint32_t k = 0; k < posts.size(); ++k) {
      const Point p = pieces.points[posts[k].vertex];
      items.push_back({p.x, p.y, k});
    }
    return items;
  }

  PointTree tree_;
  std::vector<Corner> corners_;
  std::vector<Word> words_;
  Numbers words_at_;  // At a leaf's first item, its first word.
  Numbers runs_;      // Where the items of each group in each leaf start.
};

// Two lines that do not cross are nearest at a vertex of one. So only vertices are looked for, and
// the crossings in the middle of long segments, which may be countless, are never visited.
class PairFinder {
 public:
  PairFinder(const Polylines& pieces, const Numbers& groups, const Bytes& members,
             const KnotLattice& lattice, double reach)
      : pieces_(pieces),
        groups_(groups),
        lattice_(lattice),
        // Both pieces stray, and the posts of each stand for vertices nearby.
        reach_(3.05 * reach),
        posts_(posts_of(pieces, groups, members, reach)),
        tree_(pieces, posts_, 3 * reach_),
        crossed_(groups.size() / 64 + 1),
        crossers_(groups.size()),
        met_by_(groups.size(), UINT32_MAX) {}

  std::vector<std::pair<uint32_t, uint32_t>> find() {
    for (size_t first = 0, end = 0; first < posts_.size(); first = end) {
      const uint32_t group = posts_[first].group;
      while (end < posts_.size() && posts_[end].group == group) ++end;
      for (uint32_t other : std::exchange(crossers_[group], {})) mark(other);
      // Two tracks that are apart stay so for a while, so leaps find a crossing sooner than steps.
      for (size_t phase = 0; phase < std::min(kLeap, end - first); ++phase) {
        for (size_t k = first + phase; k + 1 < end; k += kLeap) {
          if (posts_[k + 1].piece == posts_[k].piece) look_beside(posts_[k], posts_[k + 1].vertex);
        }
      }
      finish_group();
    }
    compact();
    return std::move(pairs_);
  }

 private:
  static constexpr size_t kLeap = 16, kMostRemembered = 1 << 24;

  bool is_crossed(uint32_t group) const { return crossed_[group / 64] >> group % 64 & 1; }

  void mark(uint32_t group) {
    if (!crossed_[group / 64]) marked_.push_back(group / 64);
    crossed_[group / 64] |= uint64_t(1) << group % 64;
  }

  void look_beside(const Post& post, uint32_t end) {
    const Point from = pieces_.points[post.vertex], to = pieces_.points[end];
    const double latitude = std::min(std::max(std::abs(from.y), std::abs(to.y)) + reach_, 90.0);
    const double aspect = lattice_.geodesic ? cosine_above(latitude) : 1;
    const Strip strip(from, to, {reach_ / aspect, reach_, 0});
    const Point* last = &pieces_.points[end];
    const Point* first = last - std::min(end - post.vertex, kMostTried);
    tree_.search(strip, crossed_, [&](const Corner& other) {
      if (other.group != post.group && crosses_corner(first, last, other)) {
        if (other.group > post.group && !is_crossed(other.group) &&
            ++remembered_ < kMostRemembered) {
          crossers_[other.group].push_back(post.group);
        }
        mark(other.group);
      } else if (met_by_[other.piece] != post.piece && strip.holds(other.at())) {
        met_by_[other.piece] = post.piece;
        if (other.piece != post.piece) met_.emplace_back(post.piece, other.piece);
      }
    });
  }

  static bool crosses_corner(const Point* first, const Point* last, const Corner& other) {
    for (const Point* p = first; p < last; ++p) {
      const auto side = [&](Point q) { return cross(p[1] - p[0], q - p[0]); };
      const double middle = side(other.at());
      if ((middle * side(other.before()) < 0 && crosses(p[0], p[1], other.before(), other.at())) ||
          (middle * side(other.after()) < 0 && crosses(p[0], p[1], other.at(), other.after()))) {
        return true;
      }
    }
    return false;
  }

  void finish_group() {
    for (const auto& [piece, other] : met_) {
      if (!is_crossed(groups_[other])) pairs_.push_back(std::minmax(piece, other));
    }
    if (pairs_.size() > 4 * distinct_ + (1 << 20)) compact();
    for (uint32_t word : marked_) crossed_[word] = 0;
    met_.clear();
    marked_.clear();
  }

  void compact() {
    std::sort(pairs_.begin(), pairs_.end());
    pairs_.erase(std::unique(pairs_.begin(), pairs_.end()), pairs_.end());
    distinct_ = pairs_.size();
  }

  const Polylines& pieces_;
  const Numbers& groups_;
  const KnotLattice& lattice_;
  const double reach_;
  const std::vector<Post> posts_;
  const PostTree tree_;
  PostTree::GroupSet crossed_;     // By the group in hand.
  Numbers marked_;                 // The words of that which are not 0.
  std::vector<Numbers> crossers_;  // Of each group that is still to come.
  size_t remembered_ = 0, distinct_ = 0;
  Numbers met_by_;  // The last piece to come near each piece.
  std::vector<std::pair<uint32_t, uint32_t>> met_, pairs_;
};

}  // namespace

Crowd::Crowd(const Network& network, const std::vector<Box>& boxes, const KnotLattice& lattice,
             double reach) {
  const Numbers groups = groups_of(network);
  members = members_of(groups, boxes, reach);
  pairs = PairFinder(network.pieces, groups, members, lattice, reach).find();
}

}  // namespace frac::curve
