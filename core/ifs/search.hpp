// The search for the factor of least symmetric difference: a bracketing triplet for each sign,
// then Brent's method (Drakopoulos, Matthes, Sgourdos and Vijender 2023, Listing 4).
#pragma once

#include <algorithm>
#include <cmath>

namespace frac::ifs {

struct Trial {
  double at;
  double value;
};

// Brent's minimisation without derivatives on [low, high], from a point inside.
template <class Objective>
Trial brent(const Objective& objective, double low, double high, Trial best) {
  constexpr double kGolden = 0.3819660112501051;
  const double tolerance = 2.5e-4 * high;
  Trial second = best, third = best;
  double step = 0, earlier_step = 0;
  for (int round = 0; round < 64; ++round) {
    const double middle = (low + high) / 2;
    if (std::abs(best.at - middle) + (high - low) / 2 <= 2 * tolerance) break;
    const double near = (best.at - second.at) * (best.value - third.value);
    const double far = (best.at - third.at) * (best.value - second.value);
    const double vertex =
        near == far
            ? HUGE_VAL
            : ((best.at - third.at) * far - (best.at - second.at) * near) / (2 * (near - far));
    const bool parabolic =
        std::abs(earlier_step) > tolerance && std::abs(vertex) < std::abs(earlier_step) / 2 &&
        best.at + vertex > low + tolerance && best.at + vertex < high - tolerance;
    earlier_step = parabolic ? step : (best.at < middle ? high : low) - best.at;
    step = parabolic ? vertex : kGolden * earlier_step;
    const double at = best.at + std::copysign(std::max(std::abs(step), tolerance), step);
    const Trial trial{at, objective(at)};
    if (trial.value < best.value) {
      (trial.at < best.at ? high : low) = best.at;
      third = second;
      second = best;
      best = trial;
      continue;
    }
    (trial.at < best.at ? low : high) = trial.at;
    if (trial.value <= second.value || second.at == best.at) {
      third = second;
      second = trial;
    } else if (trial.value <= third.value || third.at == best.at || third.at == second.at) {
      third = trial;
    }
  }
  return best;
}

// The best size in [0, limit]. The triplet (guess / 2, guess, 2 guess) moves until it brackets.
template <class Objective>
Trial best_size(const Objective& objective, double guess, double limit) {
  const auto trial = [&](double at) { return Trial{at, objective(at)}; };
  Trial middle = trial(std::min(guess, limit));
  Trial low = trial(middle.at / 2), high = trial(std::min(2 * middle.at, limit));
  for (int halvings = 0; low.value < middle.value; ++halvings) {
    if (low.at == 0) return low;
    high = middle;
    middle = low;
    low = trial(halvings < 8 ? middle.at / 2 : 0);
  }
  while (high.value < middle.value) {
    low = middle;
    middle = high;
    high = trial(std::min(2 * middle.at, limit));
  }
  return brent(objective, low.at, high.at, middle);
}

// The factor within `limit` that minimises `objective`. `guess` makes the two volumes equal; where
// either hull is flat it is 0 or not finite, and the factor is 0.
template <class Objective>
double search_both_signs(const Objective& objective, double guess, double limit) {
  if (!(guess > 0) || !std::isfinite(guess)) return 0;
  const Trial up = best_size(objective, guess, limit);
  const Trial down = best_size([&](double size) { return objective(-size); }, guess, limit);
  return up.value <= down.value ? up.at : -down.at;
}

}  // namespace frac::ifs
