#pragma once
#include <cstdlib>
#include <string>
namespace engine {
#define knob(i, fallback) ([] { static const double v = std::getenv("K" #i) ? std::atof(std::getenv("K" #i)) : double(fallback); return v; }())
}
