/** Prints its arguments and its environment. */
#include <cstdio>

int main(int, char **argv, char **envp) {
  for (char **list : (char **[]){argv, envp})
    while (*list) std::puts(*list++);
}
