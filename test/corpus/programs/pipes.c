/** Pipes: capacity, whole small writes between racing threads, end of file and SIGPIPE. */
#include "outcome.h"
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/ioctl.h>
#include <unistd.h>

enum { WRITERS = 3, RECORDS = 30, RECORD_BYTES = 3000 };

static int ends[2];
static char big[200000];
static volatile sig_atomic_t sigpipes;

static void *write_records(void *letter) {
  char record[RECORD_BYTES];
  memset(record, (long)letter, sizeof record);
  for (int i = 0; i < RECORDS; i++) {
    if (write(ends[1], record, sizeof record) != sizeof record) puts("short write");
  }
  return NULL;
}

static void *write_big(void *unused) {
  long written = write(ends[1], big, sizeof big);
  close(ends[1]);
  return (void *)written;
}

static void count_sigpipe(int signal) { sigpipes++; }

static void racing_writers(void) {
  pthread_t writers[WRITERS];
  FILE *input = fdopen(dup(ends[0]), "r");
  for (long i = 0; i < WRITERS; i++) pthread_create(&writers[i], NULL, write_records, (void *)('a' + i));
  int whole = 0;
  for (int i = 0; i < WRITERS * RECORDS; i++) {
    char record[RECORD_BYTES];
    whole += fread(record, sizeof record, 1, input) && memcmp(record, record + 1, sizeof record - 1) == 0;
  }
  for (int i = 0; i < WRITERS; i++) pthread_join(writers[i], NULL);
  SHOW(whole);
}

static void one_big_write(void) {
  pthread_t writer;
  char chunk[5000];
  void *written;
  long total = 0;
  pthread_create(&writer, NULL, write_big, NULL);
  for (long count; (count = read(ends[0], chunk, sizeof chunk)) > 0;) total += count;
  pthread_join(writer, &written);
  SHOW(total);
  SHOW(written);
}

static void without_blocking(void) {
  int unread;
  SHOW(pipe2(ends, O_NONBLOCK));
  SHOW(read(ends[0], big, 1));
  SHOW(write(ends[1], big, sizeof big));
  SHOW(write(ends[1], big, 1));
  SHOW(ioctl(ends[0], FIONREAD, &unread) ?: unread);
  SHOW(lseek(ends[0], 0, SEEK_SET));
  SHOW(isatty(ends[0]));
  signal(SIGPIPE, count_sigpipe);
  close(ends[0]);
  SHOW(write(ends[1], big, 1));
  SHOW(sigpipes);
}

int main(void) {
  SHOW(pipe(ends));
  racing_writers();
  one_big_write();
  without_blocking();
}
