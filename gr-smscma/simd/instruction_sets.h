// The instruction sets that the kernels are built for, and the choice among them.
#pragma once

#include <string>
#include <vector>

namespace smscma {

std::vector<std::string> targets();  // those that this machine runs, best first
std::string target();                // the one in use
void use_target(const std::string& name);

}  // namespace smscma
