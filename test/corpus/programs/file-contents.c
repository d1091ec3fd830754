/** Regular files: positions, vectors, sizes, flags, locks, permissions and times. */
#include "outcome.h"
#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/vfs.h>
#include <unistd.h>

static void dump(int fd) {
  char bytes[64];
  ssize_t length = pread(fd, bytes, sizeof bytes, 0);
  for (ssize_t i = 0; i < length; i++) putchar(bytes[i] ? bytes[i] : '.');
  putchar('\n');
}

static void positions(int fd) {
  char first[4] = "", second[4] = "";
  SHOW(write(fd, "hello world", 11));
  SHOW(lseek(fd, -5, SEEK_END));
  SHOW(readv(fd, (struct iovec[]){{first, 3}, {NULL, 0}, {second, 3}}, 3));
  printf("%s|%s\n", first, second);
  SHOW(lseek(fd, -1, SEEK_SET));
  SHOW(pwritev(fd, (struct iovec[]){{"ab", 2}, {"cd", 2}}, 2, 14));
  SHOW(preadv(fd, (struct iovec[]){{first, 1}, {second, 2}}, 2, 15));
  SHOW(lseek(fd, 0, SEEK_CUR));
  dump(fd);
  SHOW(ftruncate(fd, 4));
  SHOW(fallocate(fd, 0, 0, 8));
  SHOW(fcntl(fd, F_SETFL, O_APPEND));
  SHOW(write(fd, "end", 3));
  dump(fd);
  SHOW(fsync(fd) | fdatasync(fd) | posix_fadvise(fd, 0, 0, POSIX_FADV_SEQUENTIAL));
}

static void duplicates(int fd) {
  SHOW(dup3(fd, 40, O_CLOEXEC));
  SHOW(fcntl(40, F_GETFD));
  SHOW(fcntl(fd, F_DUPFD, 40));
  SHOW(fcntl(41, F_GETFD));
  SHOW(fcntl(41, F_GETFL) & (O_ACCMODE | O_APPEND));
  SHOW(lseek(40, 2, SEEK_SET));
  SHOW(lseek(41, 0, SEEK_CUR));
  SHOW(dup3(fd, fd, 0));
  SHOW(close_range(40, 50, 0));
  SHOW(close(41));
}

static void locks(int fd, const char *path) {
  int other = open(path, O_RDONLY);
  SHOW(write(other, "x", 1));
  SHOW(flock(fd, LOCK_EX));
  SHOW(flock(other, LOCK_SH | LOCK_NB));
  SHOW(flock(fd, LOCK_SH));
  SHOW(flock(other, LOCK_SH | LOCK_NB));
  close(other);
  SHOW(flock(fd, LOCK_EX | LOCK_NB));
  struct flock lock = {.l_type = F_WRLCK};
  SHOW(fcntl(fd, F_SETLK, &lock));
  SHOW(fcntl(fd, F_GETLK, &lock));
  SHOW(lock.l_type == F_UNLCK);
}

static void attributes(int fd, const char *path) {
  struct stat status;
  struct statx extended;
  struct statfs volume;
  SHOW(truncate(path, 6));
  SHOW(fchmod(fd, 0640));
  SHOW(fchown(fd, -1, -1));
  SHOW(futimens(fd, (struct timespec[]){{1000, 5}, {2000, 6}}));
  SHOW(utimensat(AT_FDCWD, path, (struct timespec[]){{(long)&status, UTIME_OMIT}, {3000, 0}}, 0));
  stat(path, &status);
  printf("%o %ld %ld %ld\n", status.st_mode, status.st_size, status.st_atime, status.st_mtime);
  SHOW(status.st_uid == geteuid());
  SHOW(statx(fd, "", AT_EMPTY_PATH, STATX_BASIC_STATS, &extended));
  SHOW(extended.stx_ino == status.st_ino && extended.stx_size == 6 && extended.stx_mtime.tv_sec == 3000);
  SHOW(fstatfs(fd, &volume) == 0 && volume.f_bavail > 0);
}

static void nameless(int fd, const char *path) {
  struct stat status;
  SHOW(unlink(path));
  SHOW(fstat(fd, &status) == 0 && status.st_nlink == 0);
  int memory = memfd_create("copy", 0);
  off_t offset = 1;
  SHOW(sendfile(memory, fd, &offset, 100));
  SHOW(offset);
  dump(memory);

  FILE *scratch = tmpfile();
  int number = 0;
  fprintf(scratch, "%d", 42);
  rewind(scratch);
  SHOW(fscanf(scratch, "%d", &number) == 1 && number == 42);
}

int main(void) {
  char path[] = "/tmp/contents-XXXXXX";
  int fd = mkstemp(path);
  positions(fd);
  duplicates(fd);
  locks(fd, path);
  attributes(fd, path);
  nameless(fd, path);
}
