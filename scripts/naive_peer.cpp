// The ordered tree in plain C++, for breaker models: the peer of `--method naive` in bench_core.py.
// Reads the model from standard input. Prints the worst impact, the sets evaluated and the seconds.
#include <algorithm>
#include <chrono>
#include <iostream>
#include <vector>
using std::vector;

vector<double> cost, weight;
vector<vector<int>> rules_of;
vector<int> missing, target, candidates, trail;
vector<char> faulty;
double best = 0;
long evaluated = 0;

double fail(int function) {
  double gain = 0;
  size_t done = trail.size();
  faulty[function] = true;
  trail.push_back(function);
  while (done < trail.size()) {
    int member = trail[done++];
    gain += cost[member];
    for (int rule : rules_of[member])
      if (--missing[rule] == 0 && !faulty[target[rule]]) {
        faulty[target[rule]] = true;
        trail.push_back(target[rule]);
      }
  }
  return gain;
}

void undo(size_t size) {
  for (; trail.size() > size; trail.pop_back()) {
    faulty[trail.back()] = false;
    for (int rule : rules_of[trail.back()]) ++missing[rule];
  }
}

void extend(size_t at, double left, double impact) {
  best = std::max(best, impact);
  for (; at < candidates.size() && weight[candidates[at]] <= left; ++at) {
    if (faulty[candidates[at]]) continue;
    size_t size = trail.size();
    ++evaluated;
    extend(at + 1, left - weight[candidates[at]], impact + fail(candidates[at]));
    undo(size);
  }
}

int main() {
  int functions, rules;
  double budget;
  std::cin >> functions >> rules >> budget;
  cost.resize(functions), weight.resize(functions), rules_of.resize(functions), faulty.resize(functions);
  missing.resize(rules), target.resize(rules);
  for (int function = 0; function < functions; ++function) {
    std::cin >> cost[function] >> weight[function];
    candidates.push_back(function);
  }
  for (int rule = 0, members, member; rule < rules; ++rule)
    for (std::cin >> target[rule] >> missing[rule] >> members; members-- && std::cin >> member;)
      rules_of[member].push_back(rule);
  std::stable_sort(candidates.begin(), candidates.end(), [](int a, int b) { return weight[a] < weight[b]; });
  auto start = std::chrono::steady_clock::now();
  extend(0, budget, 0);
  std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  std::cout << best << " " << evaluated << " " << seconds.count() << "\n";
}
