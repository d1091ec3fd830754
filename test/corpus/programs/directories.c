/** Making, listing, renaming and removing names, and the errors of each. */
#include "outcome.h"
#include <dirent.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

static void list(const char *path) {
  struct dirent **entries;
  int count = scandir(path, &entries, NULL, alphasort);
  for (int i = 0; i < count; i++) printf("%s:%d%c", entries[i]->d_name, entries[i]->d_type, i + 1 < count ? ' ' : '\n');
}

static void links(size_t root_length) {
  char text[PATH_MAX] = "";
  struct stat status;
  SHOW(symlink("a/b", "short"));
  SHOW(symlink("made", "dangling"));
  SHOW(symlink("loop", "loop"));
  SHOW(readlink("short", text, sizeof text));
  SHOW(readlink("a", text, sizeof text));
  puts(realpath("short/../file", text) + root_length);
  SHOW(open("loop", O_RDONLY));
  SHOW(open("short", O_RDONLY | O_NOFOLLOW));
  SHOW(close(creat("dangling", 0600)));
  SHOW(link("a/file", "twin"));
  SHOW(link("a", "directory-twin"));
  SHOW(stat("twin", &status) ?: status.st_nlink);
  printf("%o\n", status.st_mode);
  list(".");
}

static void renames(size_t root_length) {
  char text[PATH_MAX];
  int root = open(".", O_RDONLY | O_DIRECTORY), a = open("a", O_RDONLY);
  SHOW(rename("a", "a/b/inside"));
  SHOW(rename("twin", "a"));
  SHOW(rename("a", "twin"));
  SHOW(renameat2(root, "made", root, "twin", RENAME_NOREPLACE));
  SHOW(rename("made", "twin"));
  SHOW(chdir("a/b"));
  SHOW(renameat(root, "a", root, "z"));
  puts(getcwd(text, sizeof text) + root_length);
  SHOW(unlinkat(a, "file", 0));
  SHOW(unlinkat(a, "b", AT_REMOVEDIR));
  SHOW(creat("orphan", 0600));
  SHOW(fchdir(root));
}

/** More than one getdents64 call returns, removed while they are listed. */
static void many(void) {
  for (int i = 0; i < 300; i++) {
    char name[200];
    snprintf(name, sizeof name, "z/%0150d", i);
    close(creat(name, 0600));
  }
  int removed = 0;
  DIR *directory = opendir("z");
  for (struct dirent *entry; (entry = readdir(directory));) removed += unlinkat(dirfd(directory), entry->d_name, 0) == 0;
  SHOW(removed);
}

int main(void) {
  char root[PATH_MAX] = "/tmp/directories-XXXXXX";
  if (chdir(mkdtemp(root)) || !getcwd(root, sizeof root)) return 1;
  umask(027);
  SHOW(mkdir("a", 0777));
  SHOW(mkdir("a/b/", 0777));
  SHOW(mkdir("a", 0777));
  SHOW(mkdir("x/y", 0777));
  SHOW(close(creat("a/file", 0666)));
  SHOW(open("a/file", O_CREAT | O_EXCL, 0666));
  SHOW(open("a/file/", O_RDONLY));
  SHOW(open("a", O_WRONLY));
  SHOW(open("", O_RDONLY));
  SHOW(access("a/file", R_OK | W_OK));
  SHOW(access("a/file", X_OK));
  SHOW(rmdir("a"));
  SHOW(rmdir("a/file"));
  SHOW(unlink("a"));
  links(strlen(root));
  renames(strlen(root));
  many();
  SHOW(remove("z") | remove("short") | remove("dangling") | remove("loop") | remove("twin") | rmdir(root));
}
