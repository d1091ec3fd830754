/** Loading and unloading a library while the program runs, from several threads. */
#include "corpus.h"
#include <dlfcn.h>
#include <execinfo.h>

static void *cube_root(void *id) {
  void *library = dlopen("libm.so.6", RTLD_LAZY);
  double (*cbrt)(double) = dlsym(library, "cbrt");
  long result = 1e6 * cbrt(2 + (long)id);
  dlclose(library);
  return (void *)result;
}

int main(void) {
  SHOW(in_parallel(3, cube_root));
  SHOW(dlopen("libm.so.6", RTLD_LAZY | RTLD_NOLOAD) == NULL);
  SHOW(cube_root((void *)6));
  SHOW(dlopen("libnone.so", RTLD_NOW) == NULL);
  puts(dlerror());

  Dl_info info;
  SHOW(dladdr(dlsym(RTLD_DEFAULT, "qsort"), &info));
  puts(info.dli_sname);

  void *frames[16];
  SHOW(backtrace(frames, 16));
}
