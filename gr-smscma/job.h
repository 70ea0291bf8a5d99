// What a detector is given: the system, the symbols, and where to put its answers.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <stdexcept>
#include <vector>

namespace smscma {

using Complex = std::complex<float>;

inline constexpr int kMostUsers = 64;
inline constexpr int kMostBits = 8;
inline constexpr int kMostMessages = 1 << kMostBits;
inline constexpr float kLargestLlr = 1e6f;  // given or taken

struct NotFinite : std::runtime_error {
  NotFinite() : std::runtime_error("y or h holds NaN or infinity") {}
};

struct Edge {
  int resource;
  int user;
};

struct System {
  // `codebook` is [U, R, M] and `graph` is [R, U]. Throws std::invalid_argument past a limit.
  System(const Complex* codebook, const bool* graph, int users, int resources, int codewords,
         int patterns, int rx_antennas);

  int degree(int resource) const { return static_cast<int>(edges_at[resource].size()); }
  int gains_per_edge() const { return patterns * rx_antennas; }

  int users, resources, codewords, patterns, rx_antennas;
  int messages;  // Q = patterns · codewords
  int bits;      // log2 Q
  int codeword_bits;
  int max_degree = 0;
  std::vector<Edge> edges;                 // in the graph's row-major order
  std::vector<std::vector<int>> edges_at;  // by resource
  std::vector<std::vector<int>> edges_of;  // by user
  std::vector<uint64_t> users_at;          // by resource, a bit for each user
  std::vector<Complex> points;             // [edge][codeword]
};

// The limits of detectors that go through a table of all the messages on a resource.
inline constexpr int kMostTableBits = 24;  // log2 of Q^(users on a resource)
inline constexpr int kMostDegree = kMostTableBits;
void check_tables(const System& system);

struct Job {
  const Complex* samples(size_t symbol) const {
    return y + symbol * system.resources * system.rx_antennas;
  }
  const Complex* gains(size_t symbol) const {
    return h + symbol * system.edges.size() * system.gains_per_edge();
  }
  double variance(size_t symbol) const { return noise_var[symbol * noise_var_stride]; }

  System system;
  size_t symbols = 0;
  const Complex* y = nullptr;  // [n, R, Nr]
  const Complex* h = nullptr;  // [n, E, patterns, Nr]
  const double* noise_var = nullptr;
  size_t noise_var_stride = 0;   // 0 where all symbols share one
  const float* prior = nullptr;  // [n, U, bits], or null

  // Exactly one of these is set.
  int32_t* messages = nullptr;  // [n, U]
  float* llrs = nullptr;        // [n, U, bits]
  bool extrinsic = false;       // whether each LLR leaves its own prior out

  int threads = 1;
  // Called often during long work. It may throw to end the job.
  std::function<void()> poll = [] {};
};

}  // namespace smscma
