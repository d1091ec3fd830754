/** The rarer calls on files: copies between descriptors, flags for one transfer, and extended attributes. */
#include "../../corpus/programs/corpus.h"
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <sys/xattr.h>

enum { FCHMODAT2 = 452 };
static char text[32];

static void copy(int from, int to) {
  int one[2], two[2];
  off_t offset = 2;
  struct iovec part = {"XY", 2};
  pipe(one);
  pipe(two);
  write(from, "abcdef", 6);
  SHOW(copy_file_range(from, &offset, to, NULL, 100, 0));
  SHOW(offset + 10 * lseek(to, 0, SEEK_CUR));
  SHOW(copy_file_range(from, &(off_t){0}, from, &(off_t){1}, 3, 0));
  SHOW(copy_file_range(from, NULL, one[1], NULL, 1, 0));
  SHOW(splice(from, NULL, to, NULL, 1, 0));
  SHOW(splice(one[0], NULL, to, NULL, 1, SPLICE_F_NONBLOCK));
  SHOW(splice(from, &(off_t){0}, one[1], NULL, 3, 0));
  SHOW(splice(one[0], &offset, to, NULL, 1, 0));
  SHOW(vmsplice(one[1], &part, 1, 0));
  SHOW(tee(one[0], two[1], 4, 0));
  SHOW(splice(one[0], NULL, to, NULL, 100, 0));
  SHOW(splice(two[0], NULL, to, &(off_t){0}, 1, 0));
  SHOW(pwritev2(to, &part, 1, 0, RWF_APPEND));
  SHOW(pwritev2(to, &part, 1, 0, 1 << 30));
  SHOW(preadv2(two[0], &(struct iovec){text, 9}, 1, -1, 0));
  SHOW(preadv2(to, &(struct iovec){text, 20}, 1, 0, 0));
  puts(text);
  SHOW(fcntl(one[1], F_SETPIPE_SZ, 5000));
  fcntl(one[1], F_SETFL, O_NONBLOCK);
  SHOW(write(one[1], calloc(4, PAGE), 4 * PAGE));
}

static void attributes(int fd) {
  SHOW(setxattr("from", "user.colour", "green", 5, XATTR_REPLACE));
  SHOW(setxattr("from", "user.colour", "green", 5, XATTR_CREATE));
  SHOW(fsetxattr(fd, "user.colour", "red", 3, XATTR_CREATE));
  SHOW(fsetxattr(fd, "nonsense", "red", 3, 0));
  SHOW(lgetxattr("from", "user.colour", NULL, 0));
  SHOW(fgetxattr(fd, "user.colour", text, 4));
  SHOW(getxattr("link", "user.colour", text, sizeof text) + text[0]);
  SHOW(flistxattr(fd, text, sizeof text));
  puts(text);
  SHOW(removexattr("from", "user.colour"));
  SHOW(fremovexattr(fd, "user.colour"));
}

int main(void) {
  char folder[] = "/tmp/files-XXXXXX";
  struct stat status;
  chdir(mkdtemp(folder));
  SHOW(mknod("from", S_IFREG | 0600, 0));
  symlink("from", "link");
  int from = open("from", O_RDWR);
  copy(from, open("to", O_RDWR | O_CREAT, 0600));
  attributes(from);
  SHOW(syscall(FCHMODAT2, AT_FDCWD, "link", 0640, AT_SYMLINK_NOFOLLOW));
  SHOW(syscall(FCHMODAT2, AT_FDCWD, "from", 0640, AT_SYMLINK_NOFOLLOW));
  fstat(from, &status);
  SHOW(status.st_mode & 0777);
  struct statvfs volume;
  statvfs("/dev/shm", &volume);
  SHOW(volume.f_files > 0 && volume.f_ffree <= volume.f_files);
  return unlink("from") + unlink("to") + unlink("link") + rmdir(folder);
}
